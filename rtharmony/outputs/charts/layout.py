"""What the chart formats share: each section written once, in lines that are its phrases, and the order of play."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, takewhile
from typing import NamedTuple

from ...form.chart.model import Bar, Chart, Section
from . import folding

_LINES_SAVED = 2  # at least, by pointing to an earlier part; otherwise it is kinder to write the bars again


class Line(NamedTuple):
    bars: tuple[Bar, ...]
    opens: bool = False  # a repeat begins here
    times: int = 1  # above 1, a repeat ends here


class Likeness(NamedTuple):
    """A part is an earlier one, but for some bars."""

    title: str  # of the earlier part
    words: str  # as in "as Verse to bar 6, then"
    lines: list[Line]  # the bars that differ


@dataclass(eq=False)
class Part:
    """A section as it is written, once for all the times that it is played."""

    title: str  # empty if the song's form is not known
    playings: list[Section]
    bars: tuple[Bar, ...] = ()  # with the times of the first playing, and without a pickup
    lines: list[Line] = field(default_factory=list)
    likeness: Likeness | None = None


class Layout(NamedTuple):
    pickup: Bar | None
    parts: list[Part]  # in the order in which they first come
    order: list[tuple[Part, int]]  # each with how often it is played on end

    @property
    def order_in_words(self) -> list[str]:
        return [f"{part.title} x{times}" if times > 1 else part.title for part, times in self.order if part.title]


def lay_out(chart: Chart) -> Layout:
    found: dict[Hashable, Part] = {}
    played: list[Part] = []
    titles: set[str] = set()
    for section in chart.sections:
        section = replace(section, bars=tuple(bar for bar in section.bars if not bar.pickup))
        identity = section.name or section.label, tuple(map(_outline, section.bars))
        if identity not in found:
            found[identity] = Part(_new_title(section, titles), [])
        found[identity].playings.append(section)
        played.append(found[identity])
    parts = list(found.values())
    for index, part in enumerate(parts):
        part.bars = _merged([section.bars for section in part.playings])
        part.lines = lines_of(part.bars)
        part.likeness = _likeness(part, [earlier for earlier in parts[:index] if not earlier.likeness])
    pickup = next((bar for bar in chart.bars[:1] if bar.pickup), None)
    return Layout(pickup, parts, [(part, len(list(same))) for part, same in groupby(played)])


def lines_of(bars: Sequence[Bar]) -> list[Line]:
    """Break bars into lines, and fold their repeats. A new key or tempo begins a line."""
    lines = []
    for passage, length in _passages(bars):
        playings = [passage[start : start + length] for start in range(0, len(passage), length)]
        rows = list(folding.rows(_merged(playings)))
        for number, row in enumerate(rows, 1):
            lines.append(Line(row, number == 1 and len(playings) > 1, len(playings) if number == len(rows) else 1))
    return lines


def phrases(bars: Sequence[Bar]) -> list[tuple[Bar, ...]]:
    """Break a section's bars into the same lines, but with every repeat written out."""
    pickup = [tuple(bars[:1])] if bars and bars[0].pickup else []
    lines = pickup[:]
    for passage, length in _passages(bars[len(pickup) :]):
        step = length if length > 2 else len(passage)  # a vamp fills its lines
        for start in range(0, len(passage), step):
            lines += folding.rows(passage[start : start + step])
    return lines


def _passages(bars: Sequence[Bar]) -> Iterator[tuple[tuple[Bar, ...], int]]:
    """Yield runs of bars, each with the length of the figure that it repeats."""
    for _, group in groupby(bars, lambda bar: (bar.key, bar.bpm)):
        run = tuple(group)
        for start, length, times in folding.fold([_outline(bar) for bar in run]):
            yield run[start : start + length * times], length


def _outline(bar: Bar) -> Hashable:
    return tuple(symbol.outline for symbol in bar.symbols), bar.signature, bar.bpm


def _merged(playings: Sequence[Sequence[Bar]]) -> tuple[Bar, ...]:
    """Give each bar of the first playing the names that it has most often."""
    return tuple(
        replace(same[0], symbols=Counter(bar.symbols for bar in same).most_common(1)[0][0])
        for same in zip(*playings, strict=True)
    )


def _new_title(section: Section, taken: set[str]) -> str:
    """A section that comes again with other bars is Verse 2, or A2 if it has no name."""
    stem = section.name[:1].upper() + section.name[1:] or section.label
    title, number = stem, 1
    while title in taken:
        number += 1
        title = f"{stem}{' ' if section.name else ''}{number}"
    taken.add(title)
    return title


def _likeness(part: Part, earlier: Sequence[Part]) -> Likeness | None:
    best = min((_compared(part, other) for other in earlier), key=lambda each: len(each.lines), default=None)
    return best if best and len(part.lines) - len(best.lines) >= _LINES_SAVED else None


def _compared(part: Part, other: Part) -> Likeness:
    own, others, title = [_outline(bar) for bar in part.bars], [_outline(bar) for bar in other.bars], other.title
    start = _shared(own, others)
    if start == len(own):
        return Likeness(title, f"as {title}" if start == len(others) else f"as {title} to bar {start}", [])
    if len(own) == len(others) and (tail := _shared(own[::-1], others[::-1])):
        end = len(own) - tail
        place = f"bar {end} is" if end == start + 1 else f"bars {start + 1} to {end} are"
        return Likeness(title, f"as {title}, but {place}", lines_of(part.bars[start:end]))
    words = f"as {title}, then" if start == len(others) else f"as {title} to bar {start}, then"
    return Likeness(title, words, lines_of(part.bars[start:]) if start else part.lines)


def _shared(own: Sequence[Hashable], others: Sequence[Hashable]) -> int:
    return sum(takewhile(bool, (a == b for a, b in zip(own, others, strict=False))))
