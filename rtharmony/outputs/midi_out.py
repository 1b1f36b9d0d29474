"""The chord as held notes on a MIDI port."""

import time
from typing import Any

from ..events import ChordEvent
from .base import Message, Output, Status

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


def close_port(port: Any) -> None:
    time.sleep(0.15)  # JACK sends on its next cycle, and closing sooner would lose the last messages
    port.close()


class MidiOut(Output):
    wants = (ChordEvent, Status)

    def __init__(self, port: Any) -> None:
        self._port, self.name = port, f"MIDI to {port.name}"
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
        close_port(self._port)
