"""What is in force after some events, as the plug-in plays and shows it."""

from collections.abc import Iterable

from ...events import ChordEvent, Event, KeyEvent, NextEvent
from ...inputs.plugin.protocol import Harmony
from ...outputs.midi.chord_notes import voicing

_LEAST_CONFIDENCE = 0.5  # of a next chord that is shown
_OVERDUE_S = 0.5


class HarmonyInForce:
    def __init__(self) -> None:
        self._chord: ChordEvent | None = None
        self._key: KeyEvent | None = None
        self._next: NextEvent | None = None
        self._harmony = Harmony()

    def update(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, ChordEvent):
                if not (self._chord and self._chord.root == event.root):
                    self._next = None
                self._chord = event
            elif isinstance(event, KeyEvent):
                self._key, self._chord = event, self._chord and self._chord.in_key(event)
            elif isinstance(event, NextEvent):
                self._next = event if event.confidence >= _LEAST_CONFIDENCE else None
            self._harmony = self._describe()

    def at(self, time: float) -> Harmony:
        if self._next and time > self._next.time + _OVERDUE_S:
            self._next, self._harmony = None, self._harmony._replace(next_name="")
        return self._harmony

    def _describe(self) -> Harmony:
        harmony = Harmony(next_name=f"{self._next.name}?" if self._next else "")
        if key := self._key:
            harmony = harmony._replace(key=key.tonic + 12 * key.mode, key_name=key.name)
        if (chord := self._chord) and chord.notes:
            harmony = harmony._replace(notes=frozenset(voicing(chord)), root=chord.root, quality=chord.quality)
            harmony = harmony._replace(chord_name=chord.name, numeral=chord.numeral)
        return harmony
