"""A whole analysis as files: .jsonl, .txt, .csv, .lab and .mid."""

import io
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..events import ChordEvent, Event, KeyEvent
from ..system.storage import replacing
from ..theory.keys import Key
from . import lines
from .midi_out import transition, voicing

SUFFIXES = {
    "text": (".txt",),
    "jsonl": (".jsonl",),
    "csv": (".csv",),
    "lab": (".chords.lab", ".keys.lab"),
    "midi": (".mid",),
}
STDOUT = Path("-")
_TICKS_PER_S = 960  # 480 to a beat, at MIDI's default of 120 beats a minute


def segments(events: Sequence[Event], kind: str, seconds: float) -> Iterator[tuple[float, float, Event | None]]:
    """Yield (start, end, event) for one kind of event, covering the whole time; None comes before the first."""
    chosen = [event for event in events if event.type == kind]
    edges = [0.0, *(event.time for event in chosen), seconds]
    for start, end, event in zip(edges, edges[1:], [None, *chosen], strict=False):
        if round(end, 3) > round(start, 3):
            yield start, end, event


def write(form: str, paths: Sequence[Path], events: Sequence[Event], seconds: float) -> None:
    """Write one of SUFFIXES' forms to each path. A .lab holds the chords, unless its name asks for the keys."""
    for path in paths:
        if form == "midi":
            data = _midi(events, seconds)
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


def _midi(events: Sequence[Event], seconds: float) -> bytes:
    """Each chord is struck afresh, which is easier to edit than the held common tones of live MIDI."""
    import mido

    timed = [(0.0, mido.MetaMessage("track_name", name="Chords")), (0.0, mido.MetaMessage("set_tempo"))]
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
    for time, message in sorted(timed, key=lambda pair: pair[0]):
        tick = round(time * _TICKS_PER_S)
        track.append(message.copy(time=tick - last))
        last = tick
    mido.MidiFile(type=0, ticks_per_beat=_TICKS_PER_S // 2, tracks=[track]).save(file=(data := io.BytesIO()))
    return data.getvalue()
