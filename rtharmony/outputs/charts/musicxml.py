"""The chart as MusicXML, for notation programs: one staff of slashes under chord symbols, in the order of play."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, indent, tostring

from ... import __version__
from ...form.chart.model import NO_CHORD, Bar, Chart, Signature
from ...system.names import printable
from ...theory.keys import Key, place_of
from ..analysis import Analysis
from .harmony import add, add_harmony
from .layout import Line, lay_out
from .marks import NO_BEAT, NO_CHORDS, pitch_notes

_PROLOGUE = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    '"-//Recordare//DTD MusicXML 3.1 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">\n'
)
_DIVISIONS = 16  # to a quarter note; a MIDI file may count in sixty-fourths
_NOTE_TYPES = {1: "whole", 2: "half", 4: "quarter", 8: "eighth", 16: "16th", 32: "32nd", 64: "64th"}
_WIDTH, _HEIGHT, _MARGIN = 1200, 1697, 85  # A4, in tenths of the space between two lines of the staff
_STAFF_MM = 7
_BARS_TO_A_LINE = 4  # where there is no beat


class _Passage(NamedTuple):
    title: str
    lines: list[Line]


class _Beat(NamedTuple):
    """The note that stands for one beat."""

    type: str
    dotted: bool
    divisions: int

    @classmethod
    def of(cls, bar: Bar) -> "_Beat":
        numerator, denominator = bar.signature
        dotted = numerator == 3 * len(bar.times)
        kind = _NOTE_TYPES[denominator // 2 if dotted else denominator]
        return cls(kind, dotted, 4 * _DIVISIONS * numerator // denominator // len(bar.times))


def text(analysis: Analysis) -> str:
    chart = analysis.chart()
    score = Element("score-partwise", version="3.1")
    _add_heading(score, chart)
    _Staff(add(score, "part", attributes={"id": "P1"}), chart).write()
    indent(score, " ")
    return _PROLOGUE + tostring(score, "unicode") + "\n"


def _as_text(words: str) -> str:
    """XML cannot hold these two code points, nor the control characters."""
    return re.sub("[\ufffe\uffff]", "\ufffd", printable(words))


def _add_heading(score: Element, chart: Chart) -> None:
    add(add(score, "work"), "work-title", _as_text(chart.title))
    identification = add(score, "identification")
    if chart.artist:
        add(identification, "creator", _as_text(chart.artist), {"type": "composer"})
    add(add(identification, "encoding"), "software", f"rtharmony {__version__}")
    _add_page(add(score, "defaults"))
    remarks = pitch_notes(chart)
    if not chart.sections:
        remarks.append(NO_BEAT if any(symbol.chord for _, symbol in chart.changes) else NO_CHORDS)
    for kind, words, x, drop, justify, size in (
        ("title", chart.title, _WIDTH // 2, 0, "center", 22),
        ("remark", ". ".join(remarks), _MARGIN, 100, "left", 12),
        ("composer", chart.artist, _WIDTH - _MARGIN, 100, "right", 12),
    ):
        if words:
            credit = add(score, "credit", attributes={"page": "1"})
            add(credit, "credit-type", kind)
            place = {"default-x": str(x), "default-y": str(_HEIGHT - _MARGIN - drop), "valign": "top"}
            add(credit, "credit-words", _as_text(words), place | {"justify": justify, "font-size": str(size)})
    part = add(add(score, "part-list"), "score-part", attributes={"id": "P1"})
    add(part, "part-name", "Chords", {"print-object": "no"})
    add(add(part, "score-instrument", attributes={"id": "P1-I1"}), "instrument-name", "Chords")


def _add_page(defaults: Element) -> None:
    scaling = add(defaults, "scaling")
    add(scaling, "millimeters", _STAFF_MM)
    add(scaling, "tenths", 40)
    page = add(defaults, "page-layout")
    add(page, "page-height", _HEIGHT)
    add(page, "page-width", _WIDTH)
    margins = add(page, "page-margins", attributes={"type": "both"})
    for side in ("left", "right", "top", "bottom"):
        add(margins, f"{side}-margin", _MARGIN)


def _passages(chart: Chart) -> Iterator[_Passage]:
    """A section that is played again at once is repeated, unless it holds a repeat or changes key or tempo."""
    layout = lay_out(chart)
    if layout.pickup:
        yield _Passage("", [Line((layout.pickup,))])
    for part, sections in layout.order:
        lines = part.lines[:]
        is_plain = not any(line.opens for line in lines) and len({(bar.key, bar.bpm) for bar in part.bars}) == 1
        if len(sections) > 1 and is_plain:
            lines[0] = lines[0]._replace(opens=True)
            lines[-1] = lines[-1]._replace(times=len(sections))
            yield _Passage(part.title, lines)
        else:
            yield from [_Passage(part.title, lines)] * len(sections)


def _unbarred(chart: Chart) -> _Passage:
    """With no beat, each chord gets a bar of one long note."""
    changes = [change for change in chart.changes if change[1].chord] or [(0.0, NO_CHORD)]
    bars = tuple(Bar((time,), time, (symbol,), Signature(1, 1), chart.key, 0.0) for time, symbol in changes)
    return _Passage("", [Line(bars[first : first + _BARS_TO_A_LINE]) for first in range(0, len(bars), _BARS_TO_A_LINE)])


def _sharps(key: Key | None) -> int:
    return place_of(key.signature.removesuffix("m")) - 3 * key.mode if key else 0


class _Staff:
    def __init__(self, part: Element, chart: Chart) -> None:
        self._part, self._chart = part, chart
        self._number = 0 if any(bar.pickup for bar in chart.bars[:1]) else 1
        self._stated: Bar | None = None  # the last bar, or after a pickup the bar whose signatures it took

    def write(self) -> None:
        passages = list(_passages(self._chart)) if self._chart.sections else [_unbarred(self._chart)]
        for passage in passages:
            for index, line in enumerate(passage.lines):
                measure = self._line(line, "" if index else passage.title)
            if line.times == 1 and not line.bars[0].pickup:
                _add_barline(measure, "right", "light-heavy" if passage is passages[-1] else "light-light")

    def _line(self, line: Line, title: str) -> Element:
        """Write a line's bars, and return the last. The first line of all, and one after a pickup, need no break."""
        for place, bar in enumerate(line.bars):
            measure = self._begin(bar, new_line=not place and self._number > 1)
            if line.opens and not place:
                _add_barline(measure, "left", "heavy-light", {"direction": "forward"})
            self._state(measure, self._chart.bars[1] if bar.pickup else bar)
            if title and not place:
                add(_add_direction(measure), "rehearsal", _as_text(title))
            if line.times > 2 and bar is line.bars[-1]:
                add(_add_direction(measure, "below"), "words", f"play {line.times} times")
            _add_beats(measure, bar)
        if line.times > 1:
            _add_barline(measure, "right", "light-heavy", {"direction": "backward", "times": str(line.times)})
        return measure

    def _begin(self, bar: Bar, new_line: bool) -> Element:
        measure = add(self._part, "measure", attributes={"number": str(self._number)})
        self._number += 1
        if bar.pickup:
            measure.set("implicit", "yes")
        if new_line:
            add(measure, "print", attributes={"new-system": "yes"})
        return measure

    def _state(self, measure: Element, bar: Bar) -> None:
        """Write the signatures and the tempo where they change."""
        before, self._stated = self._stated, bar
        attributes = Element("attributes")
        if not before:
            add(attributes, "divisions", _DIVISIONS)
        if not before or before.key != bar.key:
            add(key := add(attributes, "key"), "fifths", _sharps(bar.key))
            if bar.key:
                add(key, "mode", ("major", "minor")[bar.key.mode])
        if not before or before.signature != bar.signature:
            time = add(attributes, "time", attributes={} if bar.bpm else {"print-object": "no"})
            add(time, "beats", bar.signature.numerator)
            add(time, "beat-type", bar.signature.denominator)
        if not before:
            add(clef := add(attributes, "clef"), "sign", "G")
            add(clef, "line", 2)
        if len(attributes):
            measure.append(attributes)
        if bar.bpm and (not before or (before.bpm, _Beat.of(before)) != (bar.bpm, _Beat.of(bar))):
            _add_tempo(measure, bar)


def _add_direction(measure: Element, placement: str = "above") -> Element:
    return add(add(measure, "direction", attributes={"placement": placement}), "direction-type")


def _add_tempo(measure: Element, bar: Bar) -> None:
    """The mark counts the bar's own beats, but playback is always in quarter notes."""
    beat, metronome = _Beat.of(bar), add(_add_direction(measure), "metronome")
    add(metronome, "beat-unit", beat.type)
    if beat.dotted:
        add(metronome, "beat-unit-dot")
    add(metronome, "per-minute", round(bar.bpm))
    add(measure[-1], "sound", attributes={"tempo": f"{bar.bpm * beat.divisions / _DIVISIONS:.1f}"})


def _add_barline(measure: Element, side: str, style: str, repeat: dict[str, str] | None = None) -> None:
    barline = add(measure, "barline", attributes={"location": side})
    add(barline, "bar-style", style)
    if repeat:
        add(barline, "repeat", attributes=repeat)


def _add_beats(measure: Element, bar: Bar) -> None:
    for symbol, beats in bar.runs:
        if symbol.chord:
            add_harmony(measure, symbol)
        else:
            add(_add_direction(measure), "words", symbol.name)
        for _ in range(beats):
            _add_slash(measure, _Beat.of(bar), _sharps(bar.key))


def _add_slash(measure: Element, beat: _Beat, sharps: int) -> None:
    """A slash is a silent note on the middle line. It keeps to the key signature, so it gets no accidental."""
    note = add(measure, "note", attributes={"dynamics": "0"})
    pitch = add(note, "pitch")
    add(pitch, "step", "B")
    if sharps < 0 or sharps == 7:
        add(pitch, "alter", -1 if sharps < 0 else 1)
    add(pitch, "octave", 4)
    add(note, "duration", beat.divisions)
    add(note, "type", beat.type)
    if beat.dotted:
        add(note, "dot")
    add(note, "stem", "none")
    add(note, "notehead", "slash")
