"""Laying bars out in lines and repeats, so that a chart is short and its lines are the song's phrases."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

T = TypeVar("T")

LINE = 4  # bars
_REPEAT_LENGTHS = (4, 8, 12, 16, 2, 1, 6, 3, 5, 7, 10, 14, 20, 24, 32)
# The cost of a layout is its lines, and these.
_SHORT_LINE, _REPEAT_SIGN = 0.8, 0.1
_NO_CHANGE = 0.15  # a line that starts in the middle of a held chord
_FAMILIAR = -0.15  # a line that comes elsewhere too


class Passage(NamedTuple):
    start: int
    length: int
    times: int


def fold(bars: Sequence[Hashable], odd: Collection[int] = ()) -> list[Passage]:
    """Return the cheapest passages that, played in order and as often as they say, give the bars.

    `odd` are the indices of bars of an unusual length, each of which probably ends a phrase.
    """
    ends = {len(bars), *(index + 1 for index in odd)}
    phrases = Counter(tuple(bars[start : start + LINE]) for start in range(len(bars)))
    best: list[tuple[float, Passage]] = [(0.0, Passage(len(bars), 0, 0))] * (len(bars) + 1)  # from each bar to the end

    def cost(passage: Passage) -> float:
        start, length, times = passage
        end = start + length * times
        total = best[end][0] + len(_row_starts(length))
        if times > 1:
            total += _REPEAT_SIGN
        if length % LINE and (length * times) % LINE and end not in ends:
            total += _SHORT_LINE
        if start and bars[start] == bars[start - 1]:
            total += _NO_CHANGE
        if length >= LINE and phrases[tuple(bars[start : start + LINE])] > times:
            total += _FAMILIAR
        return total

    for start in reversed(range(len(bars))):
        best[start] = min(
            ((cost(passage), passage) for passage in _passages(bars, start, ends)), key=lambda pair: pair[0]
        )
    passages, start = [], 0
    while start < len(bars):
        passages.append(passage := best[start][1])
        start += passage.length * passage.times
    return passages


def rows(bars: tuple[T, ...]) -> Iterator[tuple[T, ...]]:
    """Cut a passage into lines."""
    return (bars[start:end] for start, end in pairwise([*_row_starts(len(bars)), len(bars)]))


def _row_starts(length: int) -> range:
    """A single bar that is left over joins the line before it."""
    return range(0, max(1, length - 1), LINE)


def _passages(bars: Sequence[Hashable], start: int, ends: Collection[int]) -> Iterator[Passage]:
    """Yield what could begin here; of equally cheap ones, the first is taken."""
    for length in range(min(LINE, len(bars) - start), 0, -1):
        yield Passage(start, length, 1)
    if start + LINE + 1 in ends:
        yield Passage(start, LINE + 1, 1)
    for length in _REPEAT_LENGTHS:
        figure, times = bars[start : start + length], 1
        while times < 64 and figure == bars[start + times * length : start + (times + 1) * length]:
            times += 1
            if length * times > LINE:
                yield Passage(start, length, times)
