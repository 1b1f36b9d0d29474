"""What is in force after some events, as the plug-in plays and shows it."""

from collections.abc import Iterable

from ...events import ChordEvent, Event, KeyEvent
from ...inputs.plugin.protocol import Harmony
from ...outputs.base import Meters
from ...outputs.guess import Guesses
from ...outputs.midi.chord_notes import voicing


class HarmonyInForce:
    def __init__(self) -> None:
        self._chord: ChordEvent | None = None
        self._key: KeyEvent | None = None
        self._guesses, self._harmony = Guesses(), Harmony()

    def update(self, events: Iterable[Event]) -> None:
        """Take the chords and keys."""
        for event in events:
            if isinstance(event, ChordEvent):
                self._chord = event
            elif isinstance(event, KeyEvent):
                self._key, self._chord = event, self._chord and self._chord.in_key(event)
            self._harmony = self._describe()

    def expect(self, events: Iterable[Event]) -> None:
        """Take the events of an analyzer that foresees."""
        for event in events:
            self._guesses.hear(event)

    def at(self, time: float) -> Harmony:
        guess = self._guesses.hear(Meters(time, (), 0, 0, "", 0))
        return self._harmony._replace(next_name=f"{guess.chord.name}?") if guess else self._harmony

    def _describe(self) -> Harmony:
        harmony = Harmony()
        if key := self._key:
            harmony = harmony._replace(key=key.tonic + 12 * key.mode, key_name=key.name)
        if (chord := self._chord) and chord.notes:
            harmony = harmony._replace(notes=frozenset(voicing(chord)), root=chord.root, quality=chord.quality)
            harmony = harmony._replace(chord_name=chord.name, numeral=chord.numeral)
        return harmony
