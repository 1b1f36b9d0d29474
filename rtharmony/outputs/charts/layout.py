"""What the chart formats share: each section written once, in lines that are its phrases, and the order of play."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile
from statistics import mode
from typing import NamedTuple

from ...events import SECTION_NAMES
from ...form.chart import folding
from ...form.chart.model import Bar, Chart, Section

CHORDS_TO_A_LINE = 8  # where there are no bars
_SHORTEST_SONG_S = 60.0  # a shorter piece on one line of chords is a loop, with no verses to name
_LINES_SAVED = 2  # at least, by pointing to an earlier part; otherwise it is kinder to write the bars again


class Line(NamedTuple):
    bars: tuple[Bar, ...]
    opens: bool = False  # a repeat begins here
    times: int = 1  # above 1, a repeat ends here


class Likeness(NamedTuple):
    """A part is an earlier one, but for some bars."""

    words: str  # as in "as Verse to bar 6, then"
    lines: list[Line]  # the bars that differ


@dataclass(frozen=True, eq=False)
class Part:
    """A section as it is written, once for all the times that it is played."""

    title: str  # empty if the song's form is not known
    bars: tuple[Bar, ...]  # of the first playing, without a pickup
    lines: list[Line]
    likeness: Likeness | None

    def played(self, times: int) -> str:
        return f"{self.title} x{times}" if times > 1 else self.title


class Layout(NamedTuple):
    pickup: Bar | None
    parts: list[Part]  # in the order in which they first come
    order: list[tuple[Part, list[Section]]]  # each part with the playings that follow one another


def lay_out(chart: Chart) -> Layout:
    parts: dict[Hashable, Part] = {}
    played: list[tuple[Part, Section]] = []
    titles: set[str] = set()
    for section in _worth_naming(chart):
        bars = tuple(bar for bar in section.bars if not bar.pickup)
        identity = section.name or section.label, tuple(map(_content, bars))
        if identity not in parts:
            part = Part(_new_title(section, titles) if section.label else "", bars, lines_of(bars), None)
            parts[identity] = replace(part, likeness=_likeness(part, [p for p in parts.values() if not p.likeness]))
        played.append((parts[identity], section))
    order = [(part, [section for _, section in same]) for part, same in groupby(played, lambda pair: pair[0])]
    return Layout(next((bar for bar in chart.bars[:1] if bar.pickup), None), list(parts.values()), order)


def _worth_naming(chart: Chart) -> Sequence[Section]:
    """A piece of one section, or a short loop, is written as bars alone, unless a person has named its sections."""
    bars = chart.bars
    if not bars or any(section.name not in ("", *SECTION_NAMES) for section in chart.sections):
        return chart.sections
    is_loop = bars[-1].end - bars[0].start < _SHORTEST_SONG_S and len(lines_of(bars[bars[0].pickup :])) == 1
    return [Section("", "", tuple(bars))] if is_loop or len(chart.sections) == 1 else chart.sections


def lines_of(bars: Sequence[Bar]) -> list[Line]:
    """Break bars into lines, and fold their repeats. A new key or tempo begins a line."""
    lines = []
    for passage, length in _passages(bars):
        rows, times = list(folding.rows(passage[:length])), len(passage) // length
        lines += [Line(row, row is rows[0] and times > 1, times if row is rows[-1] else 1) for row in rows]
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
        usual = mode(bar.signature for bar in run)
        odd = [index for index, bar in enumerate(run) if bar.signature != usual]
        for start, length, times in folding.fold([_content(bar) for bar in run], odd):
            yield run[start : start + length * times], length


def _content(bar: Bar) -> Hashable:
    return bar.symbols, bar.signature, bar.bpm


def _new_title(section: Section, taken: set[str]) -> str:
    """A section that comes again with other bars is Verse 2, or Part A2 if it has no name."""
    stem = section.name[:1].upper() + section.name[1:] or f"Part {section.label}"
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
    own, others, title = [_content(bar) for bar in part.bars], [_content(bar) for bar in other.bars], other.title
    start = _shared(own, others)
    if start == len(own):
        return Likeness(f"as {title}" if start == len(others) else f"as {title} to bar {start}", [])
    if len(own) == len(others) and (tail := _shared(own[::-1], others[::-1])):
        end = len(own) - tail
        place = f"bar {end} is" if end == start + 1 else f"bars {start + 1} to {end} are"
        return Likeness(f"as {title}, but {place}", lines_of(part.bars[start:end]))
    words = f"as {title}, then" if start == len(others) else f"as {title} to bar {start}, then"
    return Likeness(words, lines_of(part.bars[start:]) if start else part.lines)


def _shared(own: Sequence[Hashable], others: Sequence[Hashable]) -> int:
    return sum(takewhile(bool, (a == b for a, b in zip(own, others, strict=False))))
