"""A player's changes to an analysis: other chords, and another key. They act on events, so every format gets them."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...events import ChordEvent, Event, KeyEvent
from ...theory import spelling
from ...theory.chord_names import Written
from ...theory.chords import ALL_QUALITY_NAMES, Chord
from ...theory.keys import Key

_SHORTEST_S = 0.002  # a .lab file rounds its times to milliseconds, which leaves slivers
_SAME_TIME_S = 0.006  # and a spreadsheet may round them to hundredths


class Correction(NamedTuple):
    start: float
    end: float
    written: Written | None  # None is no chord; with an empty root, the key spells it

    def transposed(self, semitones: int) -> "Correction":
        if not (self.written and semitones % 12):
            return self
        chord = self.written.chord
        return self._replace(written=Written(replace(chord, root=(chord.root + semitones) % 12), ""))


class CorrectedChord(ChordEvent):
    """A chord that a person wrote. It keeps their spelling in any key, and a chart never simplifies it."""

    __slots__ = ()

    def in_key(self, key: KeyEvent) -> ChordEvent:
        return replace(self, numeral=super().in_key(key).numeral)


def chord_of(event: ChordEvent) -> Chord | None:
    return Chord(event.root, ALL_QUALITY_NAMES[event.quality], (event.bass - event.root) % 12) if event.notes else None


def key_of(event: KeyEvent) -> Key:
    return Key(event.tonic, event.mode, event.label.partition(":")[0])


def _in_order(events: Sequence[Event]) -> list[Event]:
    return sorted(events, key=lambda event: (event.time, not isinstance(event, KeyEvent)))


def _key_at(keys: Sequence[KeyEvent], time: float) -> Key | None:
    return key_of(keys[max(0, bisect_right(keys, time, key=lambda key: key.time) - 1)]) if keys else None


def corrected(events: Sequence[Event], corrections: Sequence[Correction], seconds: float) -> list[Event]:
    """Return the events in order of time, with each correction laid over the chords, a later over an earlier."""
    ordered = _in_order(events)
    keys = [event for event in ordered if isinstance(event, KeyEvent)]
    chords = [event for event in ordered if isinstance(event, ChordEvent)]
    for start, end, written in corrections:
        if min(end, seconds) - start < _SHORTEST_S:
            continue
        first = bisect_right(chords, start - _SHORTEST_S, key=lambda chord: chord.time)
        after = bisect_right(chords, end + _SHORTEST_S, key=lambda chord: chord.time)
        laid = [_event(written, _key_at(keys, start), start, seconds)]
        if end < seconds - _SHORTEST_S:
            resumed = chords[after - 1] if after else ChordEvent.of(None, None, end, seconds, 1.0)
            laid.append(replace(resumed, time=end, emitted=max(end, resumed.emitted)))
        chords[first:after] = laid
    changes: list[ChordEvent] = []
    for chord in chords:
        if not changes or changes[-1].label != chord.label:
            changes.append(chord)
        elif isinstance(chord, CorrectedChord):
            changes[-1] = replace(chord, time=changes[-1].time)
    return _in_order([*changes, *(event for event in ordered if not isinstance(event, ChordEvent))])


def edits(events: Sequence[Event], corrections: Sequence[Correction], seconds: float) -> list[Correction]:
    """Leave out the rows of a label file that are still just as this analysis wrote them."""
    ordered = _in_order(events)
    keys = [event for event in ordered if isinstance(event, KeyEvent)]
    chords = [event for event in ordered if isinstance(event, ChordEvent)]
    edges = [*(chord.time for chord in chords), seconds]

    def is_untouched(row: Correction) -> bool:
        index = bisect_right(edges, row.start + _SAME_TIME_S) - 1
        return (
            0 <= index < len(chords)
            and max(row.start - edges[index], abs(row.end - edges[index + 1])) <= _SAME_TIME_S
            and chords[index].label == _event(row.written, _key_at(keys, row.start), row.start, seconds).label
        )

    return [row for row in corrections if not is_untouched(row)]


def _event(written: Written | None, key: Key | None, time: float, emitted: float) -> ChordEvent:
    event = CorrectedChord.of(written and written.chord, key, time, emitted, 1.0)
    if not (written and written.root):
        return event
    chord, root = written
    return replace(event, label=spelling.label_on(root, chord), name=spelling.name_on(root, chord))


def transposed(events: Sequence[Event], semitones: int) -> list[Event]:
    """Return the events in order of time, so much higher, with each chord spelled for its new key."""
    if not semitones % 12:
        return _in_order(events)
    moved = [
        KeyEvent.of(key_of(event).transposed(semitones), event.time, event.emitted, event.confidence)
        if isinstance(event, KeyEvent)
        else event
        for event in _in_order(events)
    ]
    keys = [event for event in moved if isinstance(event, KeyEvent)]
    for index, event in enumerate(moved):
        if isinstance(event, ChordEvent) and (chord := chord_of(event)):
            higher = replace(chord, root=(chord.root + semitones) % 12)
            moved[index] = event.of(higher, _key_at(keys, event.time), event.time, event.emitted, event.confidence)
    return moved
