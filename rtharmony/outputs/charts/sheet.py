"""The chart as plain text: a heading, the order of play, and each section once under its name."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...form.chart.model import Bar, Chart
from ...system.names import printable
from ..analysis import Analysis
from .layout import CHORDS_TO_A_LINE, Layout, Line, lay_out
from .marks import NO_BEAT, NO_CHORDS, Marker, Marks, clock, pitch_notes

_NARROWEST_BAR, _PAGE_WIDTH, _MARGIN = 6, 80, 7  # characters
_GAP = "    "


class _Row(NamedTuple):
    opening: str
    cells: list[str]
    closing: str


def text(analysis: Analysis) -> str:
    chart = analysis.chart()
    if chart.sections:
        layout = lay_out(chart)
        body = [*_order(layout), *_aligned(list(_rows(chart, layout)))]
    else:
        body = ["", *_unbarred(chart)]
    return "".join(f"{printable(line)}\n" for line in [*_heading(chart), *body])


def _heading(chart: Chart) -> Iterator[str]:
    yield f"{chart.title} - {chart.artist}" if chart.artist else chart.title
    facts = [f"Key: {chart.key.name if chart.key else 'none found'}"]
    if chart.sections:
        facts += [f"Tempo: {chart.bpm:.0f} bpm", f"Time: {chart.signature}"]
    yield _GAP.join(facts)
    if notes := pitch_notes(chart):
        yield _GAP.join(notes)


def _unbarred(chart: Chart) -> Iterator[str]:
    sounding = [(time, symbol.name) for time, symbol in chart.changes if symbol.chord]
    yield NO_BEAT if sounding else NO_CHORDS
    for first in range(0, len(sounding), CHORDS_TO_A_LINE):
        line = sounding[first : first + CHORDS_TO_A_LINE]
        yield f"{clock(line[0][0]):>5}  " + "".join(f"{name:8} " for _, name in line).rstrip()


def _order(layout: Layout) -> list[str]:
    titles = (part.played(len(sections)) for part, sections in layout.order)
    words = ", ".join(printable(title).replace(" ", "\N{NO-BREAK SPACE}") for title in titles)
    lines = textwrap.wrap(words, _PAGE_WIDTH, initial_indent="Order: ", subsequent_indent=" " * _MARGIN)
    return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]


def _rows(chart: Chart, layout: Layout) -> Iterator[str | _Row]:
    marker, visits = Marker(chart), Counter(part for part, sections in layout.order for _ in sections)
    for part in layout.parts:
        yield ""
        if layout.pickup and part is layout.parts[0]:
            yield from _lines(marker, [Line((layout.pickup,))], from_anywhere=False)
        if part.title:
            yield f"{part.title}: {part.likeness.words}" if part.likeness else part.title
        from_anywhere = part is not layout.parts[0] or visits[part] > 1
        yield from _lines(marker, part.likeness.lines if part.likeness else part.lines, from_anywhere)


def _lines(marker: Marker, lines: Sequence[Line], from_anywhere: bool) -> Iterator[str | _Row]:
    for line, marks in marker.part(lines, from_anywhere):
        key, bpm, _ = marks[0]
        if changes := [*([f"Key: {key.name}"] if key else []), *([f"Tempo: {bpm:.0f} bpm"] if bpm else [])]:
            yield " " * _MARGIN + _GAP.join(changes)
        yield _Row(
            f"{clock(line.bars[0].start):>5}  {'|:' if line.opens else '| '}",
            list(map(_cell, line.bars, marks)),
            f":| x{line.times}" if line.times > 1 else " |",
        )


def _cell(bar: Bar, marks: Marks) -> str:
    """Chords that share a bar evenly are just listed. Otherwise a dot stands for each further beat."""
    if len({beats for _, beats in bar.runs}) == 1:
        chords = "  ".join(symbol.name for symbol, _ in bar.runs)
    else:
        chords = " ".join(symbol.name + " ." * (beats - 1) for symbol, beats in bar.runs)
    return f"({marks.signature}) {chords}" if marks.signature else chords


def _aligned(rows: Sequence[str | _Row]) -> Iterator[str]:
    """Bar lines stand under each other within a section, so one crowded bar does not widen the whole page."""
    block: list[str | _Row] = []
    for row in [*rows, ""]:
        if row != "":
            block.append(row)
            continue
        lines = [each.cells for each in block if isinstance(each, _Row)]
        columns = range(max(map(len, lines), default=0))
        widths = [max(_NARROWEST_BAR, *(len(cells[n]) for cells in lines if n < len(cells))) for n in columns]
        if block:
            yield ""
        for each in block:
            if isinstance(each, str):
                yield each
            else:
                yield f"{each.opening} {' | '.join(map(str.ljust, each.cells, widths))} {each.closing}"
        block = []
