"""Telling when the music has stopped, and when it has begun, for a profile's `silence` and `sound` rules."""

from dataclasses import dataclass

from ...events import ChordEvent
from ..base import Message, Meters, Status


@dataclass(frozen=True)
class SilenceThreshold:
    below_db: float = -50.0  # the peak level, against full scale
    after_s: float = 2.0  # longer than most rests within a song


class SilenceDetector:
    """Silence is a lost input, or a time with no chord and a low level.

    Neither sign is enough alone: drums have no chord, and chords are found at any level.
    """

    def __init__(self, settings: SilenceThreshold) -> None:
        self._settings = settings
        self.state: str | None = None  # "silence" or "sound", once either is known
        self._has_chord, self._loud_at = False, 0.0

    def change(self, message: Message) -> str | None:
        """Return the new state, if this message changes it."""
        before = self.state
        if isinstance(message, Status) and message.state == "input-lost":
            self.state, self._has_chord = "silence", False
        elif isinstance(message, ChordEvent):
            self._has_chord = message.root >= 0
            if self._has_chord:
                self.state = "sound"
        elif isinstance(message, Meters):
            if message.level_db >= self._settings.below_db:
                self.state, self._loud_at = "sound", message.time
            elif not self._has_chord and message.time - self._loud_at >= self._settings.after_s:
                self.state = "silence"
        return self.state if self.state != before else None
