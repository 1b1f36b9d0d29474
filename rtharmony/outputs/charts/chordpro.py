"""The chart as ChordPro, for song-book apps: every section in the order of play, with its bars in a grid.

ChordPro's environments cannot be nested. So a section's own holds its place in the recording and has room for the
words, and its grid follows.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from ...form.chart.model import Bar, Chart, Signature
from ...system.names import printable
from ..analysis import Analysis
from .layout import CHORDS_TO_A_LINE, Line, lay_out
from .marks import NO_BEAT, NO_CHORDS, Marker, Marks, clock, pitch_notes

_OWN_ENVIRONMENTS = ("chorus", "bridge")  # any other section is a verse with a label, which every app knows
# ChordPro has no escapes that all readers share. These would be read as directives, chords, markup or attributes.
_AS_TEXT = str.maketrans('{}[]<>\\="', "()()‹›/＝”")
_USUAL_CELLS = 16  # in a line of a grid that states no shape; older readers know no such attribute


def text(analysis: Analysis) -> str:
    chart = analysis.chart()
    lines = ["# Written by rtharmony", *_heading(chart), *(_sections(chart) if chart.sections else _unbarred(chart))]
    return "".join(f"{line}\n" for line in lines)


def _directive(name: str, value: object) -> str:
    return f"{{{name}: {printable(str(value)).translate(_AS_TEXT)}}}"


def _heading(chart: Chart) -> Iterator[str]:
    facts = {
        "title": chart.title,
        "artist": chart.artist,
        "key": chart.key and chart.key.signature,
        "capo": chart.capo,
        "time": chart.signature,
        "tempo": chart.bpm and round(chart.bpm),
    }
    yield from (_directive(name, value) for name, value in facts.items() if value)
    yield from (_directive("comment", note) for note in pitch_notes(chart))


def _unbarred(chart: Chart) -> Iterator[str]:
    names = [f"[{symbol.name}]" for _, symbol in chart.changes if symbol.chord]
    yield from ("", _directive("comment", NO_BEAT if names else NO_CHORDS))
    yield from (" ".join(names[first : first + CHORDS_TO_A_LINE]) for first in range(0, len(names), CHORDS_TO_A_LINE))


def _sections(chart: Chart) -> Iterator[str]:
    layout, marker, signature = lay_out(chart), Marker(chart), chart.signature
    cells = max(sum(len(bar.times) for bar in line.bars) for part in layout.parts for line in part.lines)
    if layout.pickup:
        yield from ("", *_grid([Line((layout.pickup,))], cells))
    for part, sections in layout.order:
        yield ""
        if part.title:
            name = sections[0].name.lower()
            environment = name if name in _OWN_ENVIRONMENTS else "verse"
            yield _directive(f"start_of_{environment}", part.played(len(sections)))
            yield _directive("comment", clock(sections[0].bars[0].start))
            yield f"{{end_of_{environment}}}"
        for marks, lines in _between_marks(marker, part.lines):
            if marks.key:
                yield from (_directive("key", marks.key.signature), _directive("comment", f"Key: {marks.key.name}"))
            if marks.bpm:
                yield from (_directive("tempo", round(marks.bpm)), _directive("comment", f"Tempo: {marks.bpm:.0f} bpm"))
            if signature != (signature := _commonest_signature(lines)):
                yield _directive("time", signature)
            yield from _grid(lines, cells)


def _between_marks(marker: Marker, lines: Sequence[Line]) -> list[tuple[Marks, list[Line]]]:
    """A grid holds only bars, so a new key or tempo begins another."""
    grids: list[tuple[Marks, list[Line]]] = []
    for line, (marks, *_) in marker.part(lines, from_anywhere=False):
        if not grids or marks.key or marks.bpm:
            grids.append((marks, []))
        grids[-1][1].append(line)
    return grids


def _commonest_signature(lines: Sequence[Line]) -> Signature:
    return Counter(bar.signature for line in lines for bar in line.bars).most_common(1)[0][0]


def _grid(lines: Sequence[Line], cells: int) -> Iterator[str]:
    """Each beat has a cell, so a bar of another length shows as one. The margin says how often a repeat is played."""
    yield f'{{start_of_grid: shape="0+{cells}+2"}}' if cells > _USUAL_CELLS else "{start_of_grid}"
    for line in lines:
        closing = f":| x{line.times}" if line.times > 1 else "|"
        yield f"{'|:' if line.opens else '|'} {' | '.join(map(_cells, line.bars))} {closing}"
    yield "{end_of_grid}"


def _cells(bar: Bar) -> str:
    return " ".join(symbol.name + " ." * (beats - 1) for symbol, beats in bar.runs)
