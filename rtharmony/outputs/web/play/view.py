"""A chart as the JSON that the page draws. Every bar is written out, in the order of play."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from ....form.chart.model import Bar, Chart, Section, Symbol
from ....theory import guitar, spelling
from ....theory.chords import Chord
from ...charts import layout, marks
from .corrections import Corrections

_CHORDS_TO_A_LINE = 4  # where there are no bars


def of(chart: Chart, seconds: float, corrections: Corrections) -> dict[str, Any]:
    facts = [
        chart.key and f"Key: {chart.key.name}",
        chart.bpm and f"{chart.bpm:.0f} bpm",
        chart.signature and str(chart.signature),
        *marks.pitch_notes(chart),
    ]
    symbols = [symbol for bar in chart.bars for symbol in bar.symbols] or [symbol for _, symbol in chart.changes]
    chords = {symbol.name: symbol.chord for symbol in symbols if symbol.chord}
    marker = marks.Marker(chart)
    sections = [_section(section, marker, corrections) for section in chart.sections]
    return {
        "title": chart.title,
        "artist": chart.artist,
        "facts": [fact for fact in facts if fact],
        "remark": "" if sections else marks.NO_BEAT if chords else marks.NO_CHORDS,
        "capo": chart.capo,
        "shift": chart.transpose - chart.capo,
        "sections": sections or ([_unbarred(chart, seconds)] if chords else []),
        "shapes": {name: _shapes(name, chord, chart) for name, chord in chords.items()},
    }


def _section(section: Section, marker: marks.Marker, corrections: Corrections) -> dict[str, Any]:
    start, end = section.bars[0].start, section.bars[-1].end
    lines = marker.part([layout.Line(bars) for bars in layout.phrases(section.bars)], from_anywhere=False)
    return {
        "label": section.label,
        "name": section.name,
        "renamed": any(start <= time < end for time, _ in corrections.sections),
        "lines": [[_bar(bar, new) for bar, new in zip(line.bars, news, strict=True)] for line, news in lines],
    }


def _bar(bar: Bar, new: marks.Marks) -> dict[str, Any]:
    words = [new.key and new.key.name, new.bpm and f"{new.bpm:.0f} bpm", new.signature and str(new.signature)]
    return {
        "beats": [_beat(time, symbol) for time, symbol in zip(bar.times, bar.symbols, strict=True)],
        "end": bar.end,
        "mark": "pickup" if bar.pickup else ", ".join(word for word in words if word),
    }


def _beat(time: float, symbol: Symbol) -> dict[str, Any]:
    return {"time": time, "name": symbol.name, "corrected": symbol.corrected}


def _unbarred(chart: Chart, seconds: float) -> dict[str, Any]:
    """Each chord stands for a bar of one beat."""
    bars = [
        {"beats": [_beat(time, symbol)], "end": end, "mark": marks.clock(time)}
        for (time, symbol), (end, _) in pairwise([*chart.changes, (seconds, chart.changes[-1][1])])
        if end > time and (symbol.chord or symbol.corrected)
    ]
    lines = [bars[first : first + _CHORDS_TO_A_LINE] for first in range(0, len(bars), _CHORDS_TO_A_LINE)]
    return {"label": "", "name": "", "renamed": False, "lines": lines}


def _shapes(name: str, chord: Chord, chart: Chart) -> dict[str, Any]:
    """A piano has no capo, so it gets the chord that the guitar's shape sounds."""
    shape, sounding = guitar.shape(chord), replace(chord, root=(chord.root + chart.capo) % 12)
    return {
        "guitar": {"name": name, "frets": shape.frets, "barre": shape.barre},
        "piano": {"name": spelling.name(sounding, chart.sounding_key) if chart.capo else name, "keys": _keys(sounding)},
    }


def _keys(chord: Chord) -> list[int]:
    """Return the keys of a close voicing with the bass lowest, in semitones from a C. They fit two octaves."""
    bass = (chord.root + chord.bass) % 12
    return sorted(bass + (note - bass) % 12 for note in chord.notes)
