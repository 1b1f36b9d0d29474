"""The next chord as the displays show it: only while it is likely, with a count of the beats until it comes."""

from typing import NamedTuple

from ..events import BeatEvent, ChordEvent, NextEvent
from .base import Message, Meters, Song, Status

LEAST_CONFIDENCE = 0.5
LONGEST_COUNT = 4
_OVERDUE_S = 0.5


class Guess(NamedTuple):
    chord: NextEvent
    beats: int  # the beats still to go, with the present one; 0 while they are more than LONGEST_COUNT, or unknown


class Guesses:
    """Follows a session's messages."""

    def __init__(self) -> None:
        self._next: NextEvent | None = None
        self._beat: BeatEvent | None = None

    def hear(self, message: Message) -> Guess | None:
        """Return what to show now."""
        if isinstance(message, NextEvent):
            self._next = message if message.confidence >= LEAST_CONFIDENCE else None
        elif isinstance(message, BeatEvent):
            self._beat = message
        elif isinstance(message, Status | Song) or (self._next and _ends(message, self._next)):
            self._next = None
        if not self._next:
            return None
        beat, count = self._beat, 0
        if beat and self._next.emitted - beat.time < 2 * 60 / beat.bpm:
            count = max(1, round((self._next.time - beat.time) * beat.bpm / 60))
        return Guess(self._next, count if count <= LONGEST_COUNT else 0)


def _ends(message: Message, expected: NextEvent) -> bool:
    if isinstance(message, ChordEvent):
        return not message.notes or message.notes == expected.notes
    return isinstance(message, Meters) and message.time > expected.time + _OVERDUE_S
