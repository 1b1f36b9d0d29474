"""An analysis as a MIDI file: chords as notes and markers, with sections, key signatures and a tempo map."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...events import ChordEvent, KeyEvent, SectionEvent
from ...theory.keys import Key
from ...theory.tempo_map import TempoMap
from ..analysis import Analysis
from ..midi.chord_notes import VELOCITY, transition, voicing
from .writers import segments

_TRACK_NAME = "Chords"
_TICKS = 480  # to a quarter note
_CLOCKS_TO_A_WHOLE_NOTE = 96
_SLOWEST_QUARTER = 0xFFFFFF  # microseconds
_TEMPO_TOLERANCE_S = 0.012  # a heard beat may lie this far from the DAW's, which spares it a tempo on every beat


def midi(analysis: Analysis) -> bytes:
    """Each chord is struck afresh, which is easier to edit than the held common tones of live MIDI."""
    import mido

    events, seconds, tempo_map = analysis.events, analysis.seconds, analysis.tempo_map()
    timed = []
    for event in events:
        if isinstance(event, KeyEvent):
            signature = Key.parse(event.label).signature
            timed.append((event.time, mido.MetaMessage("key_signature", key=signature)))
        elif isinstance(event, SectionEvent):  # mido writes Latin-1, and a name that a user gave may be in any script
            text = f"[{event.label}] {event.name}".strip().encode().decode("latin-1")
            timed.append((max(event.time, tempo_map.lead_s), mido.MetaMessage("marker", text=text)))
    for start, end, chord in segments(events, "chord", seconds):
        start = max(start, tempo_map.lead_s)  # the wait before the first beat holds no chord
        if isinstance(chord, ChordEvent) and chord.notes and end > start:
            timed.append((start, mido.MetaMessage("marker", text=chord.name)))
            timed += [(start, message) for message in transition(set(), voicing(chord))]
            timed += [(end, message) for message in transition(voicing(chord), set())]
    track, last = mido.MidiTrack(), 0
    placed = [(0.0, mido.MetaMessage("track_name", name=_TRACK_NAME))]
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
        notes_to_a_beat = 3 if denominator >= 8 and numerator > 3 and numerator % 3 == 0 else 1
        click = notes_to_a_beat * _CLOCKS_TO_A_WHOLE_NOTE // denominator
        signature = {"numerator": numerator, "denominator": denominator, "clocks_per_click": click}
        yield quarters, mido.MetaMessage("time_signature", **signature)
    for quarters, _, quarter_s in tempo_map.tempi:
        yield quarters, mido.MetaMessage("set_tempo", tempo=min(round(1e6 * quarter_s), _SLOWEST_QUARTER))


def is_ours(path: Path) -> bool:
    """Whether `midi` wrote this file: it has our track, in which every note is struck alike, at a marker."""
    import mido

    try:
        with path.open("rb") as file:
            if file.read(14) != b"MThd\0\0\0\6\0\0\0\1" + _TICKS.to_bytes(2):
                return False
        track = mido.MidiFile(path).tracks[0]
    except Exception:  # mido has many ways to refuse a file, and takes all of ours
        return False
    at_marker = False
    for message in track:
        at_marker = message.type == "marker" or (at_marker and not message.time)
        is_our_note = message.type == "note_on" and at_marker and message.velocity == VELOCITY
        if not (message.is_meta or message.type == "note_off" or is_our_note):
            return False
    return track.name == _TRACK_NAME
