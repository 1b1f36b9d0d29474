"""A whole analysis as files: .jsonl, .txt, .csv, .lab, .beats and .mid."""

import io
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ...events import ChordEvent, Event, KeyEvent
from ...system.storage import replacing
from ...theory.keys import Key
from ...theory.tempo_map import TempoMap
from ..analysis import Analysis
from ..charts import sheet
from ..midi.chord_notes import transition, voicing
from . import lines

SUFFIXES = {
    "text": (".txt",),
    "jsonl": (".jsonl",),
    "csv": (".csv",),
    "lab": (".chords.lab", ".keys.lab"),
    "midi": (".mid",),
    "sheet": (".sheet.txt",),
}
BEATS_SUFFIX = ".beats"  # joins the lab files when there are beats
STDOUT = Path("-")
Change = ChordEvent | KeyEvent
_TICKS = 480  # to a quarter note
_SLOWEST_QUARTER = 0xFFFFFF  # microseconds
_TEMPO_TOLERANCE_S = 0.012  # a heard beat may lie this far from the DAW's, which spares it a tempo on every beat


def segments(events: Sequence[Event], kind: str, seconds: float) -> Iterator[tuple[float, float, Change | None]]:
    """Yield (start, end, event) for one kind of event, covering the whole time; None comes before the first."""
    chosen = [event for event in events if isinstance(event, Change) and event.type == kind]
    edges = [0.0, *(event.time for event in chosen), seconds]
    for start, end, event in zip(edges, edges[1:], [None, *chosen], strict=False):
        if round(end, 3) > round(start, 3):
            yield start, end, event


def write(form: str, paths: Sequence[Path], analysis: Analysis) -> None:
    """Write one of SUFFIXES' forms to each path. A .lab holds the chords, unless its name asks for keys or beats."""
    events, seconds = analysis.events, analysis.seconds
    for path in paths:
        if form == "midi":
            data = _midi(analysis)
        elif form == "sheet":
            data = sheet.text(analysis).encode()
        elif form == "lab" and path.suffix.lower() == BEATS_SUFFIX:
            data = "".join(f"{beat.time:.3f}\t{beat.position}\n" for beat in analysis.beats).encode()
        elif form == "lab":
            data = _lab(events, "key" if path.name.lower().endswith(".keys.lab") else "chord", seconds).encode()
        else:
            data = (lines.header(form) + "".join(lines.line(event, form) for event in events)).encode()
        if path == STDOUT:
            sys.stdout.buffer.write(data)
        else:
            with replacing(path) as temporary:
                temporary.write_bytes(data)


def _lab(events: Sequence[Event], kind: str, seconds: float) -> str:
    rows: list[tuple[float, float, str]] = []
    for start, end, event in segments(events, kind, seconds):
        label = event.label if event else "N"
        rows.append((rows.pop()[0] if rows and rows[-1][2] == label else start, end, label))
    return "".join(f"{start:.3f}\t{end:.3f}\t{label}\n" for start, end, label in rows)


def _midi(analysis: Analysis) -> bytes:
    """Each chord is struck afresh, which is easier to edit than the held common tones of live MIDI."""
    import mido

    events, seconds, tempo_map = analysis.events, analysis.seconds, analysis.tempo_map()
    timed = []
    for event in events:
        if isinstance(event, KeyEvent):
            signature = Key.parse(event.label).signature
            timed.append((event.time, mido.MetaMessage("key_signature", key=signature)))
    for start, end, chord in segments(events, "chord", seconds):
        if isinstance(chord, ChordEvent) and chord.notes:
            timed.append((start, mido.MetaMessage("marker", text=chord.name)))
            timed += [(start, message) for message in transition(set(), voicing(chord))]
            timed += [(end, message) for message in transition(voicing(chord), set())]
    track, last = mido.MidiTrack(), 0
    placed = [(0.0, mido.MetaMessage("track_name", name="Chords"))]
    placed += _conductor(analysis.own_map or tempo_map.steadied(_TEMPO_TOLERANCE_S), bool(analysis.beats))
    placed += [(tempo_map.quarters_at(time), message) for time, message in timed]
    for tick, message in sorted(((round(at * _TICKS), message) for at, message in placed), key=lambda pair: pair[0]):
        track.append(message.copy(time=tick - last))
        last = tick
    mido.MidiFile(type=0, ticks_per_beat=_TICKS, tracks=[track]).save(file=(data := io.BytesIO()))
    return data.getvalue()


def _conductor(tempo_map: TempoMap, with_meters: bool) -> Iterator[tuple[float, Any]]:
    """Yield the tempi and time signatures, each with its place in quarter notes."""
    import mido

    for quarters, numerator, denominator in tempo_map.meters if with_meters else ():
        yield quarters, mido.MetaMessage("time_signature", numerator=numerator, denominator=denominator)
    for quarters, _, quarter_s in tempo_map.tempi:
        yield quarters, mido.MetaMessage("set_tempo", tempo=min(round(1e6 * quarter_s), _SLOWEST_QUARTER))
