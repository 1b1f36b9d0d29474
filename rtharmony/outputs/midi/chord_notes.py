"""The chord as held notes on a MIDI port."""

from typing import Any

from ...events import ChordEvent
from ..base import Message, Output, Status
from .shared_port import SharedPort

VELOCITY = 90


def voicing(chord: ChordEvent) -> set[int]:
    """Each pitch class has one place, from middle C up, so common tones stay put. The bass sounds below."""
    return {60 + note for note in chord.notes} | ({48 + chord.bass} if chord.notes else set())


def transition(held: set[int], wanted: set[int]) -> list[Any]:
    """Return the mido messages that take one set of sounding notes to another."""
    import mido

    return [mido.Message("note_off", note=note) for note in sorted(held - wanted)] + [
        mido.Message("note_on", note=note, velocity=VELOCITY) for note in sorted(wanted - held)
    ]


class MidiOut(Output):
    wants = (ChordEvent, Status)

    def __init__(self, port: SharedPort) -> None:
        self._port, self.name = port.join(), f"MIDI to {port.name}"
        self._held: set[int] = set()

    def handle(self, message: Message) -> None:
        self._hold(voicing(message) if isinstance(message, ChordEvent) else set())

    def _hold(self, notes: set[int]) -> None:
        messages = transition(self._held, notes)
        self._held |= notes  # should a send fail, `close` still releases all that may sound
        for message in messages:
            self._port.send(message)
        self._held = notes

    def close(self) -> None:
        self._hold(set())
        self._port.leave()
