"""From notes to BREVE's events ("verticals"): the pitch classes that sound when something is struck."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from .notes import REST_S, ROLL_GAP_S, Note, strokes

LONGEST_ROLL_S = 0.17


class Vertical(NamedTuple):
    time: float
    notes: int  # bit n is pitch class n; 0 is a rest
    bass: int
    accent: bool
    struck: int = 0  # those of `notes` that begin here


def bits(pitches: Iterable[int]) -> int:
    return sum({1 << pitch % 12 for pitch in pitches})


class Grouper:
    """Takes notes in order of time. A vertical is complete no later than `roll_s` after its first note.

    A live player gives no metre, so a vertical is accented when its bass is newly struck, unless it is known to
    be off the beat.
    """

    def __init__(self, roll_s: float = LONGEST_ROLL_S) -> None:
        self.complete: list[Vertical] = []
        self._roll_s = roll_s
        self.sounding: Counter[int] = Counter()
        self._struck: list[int] = []
        self._first = self._last = 0.0
        self._on_beat = True
        self._rest_at: float | None = None

    def advance(self, now: float) -> None:
        if self._struck and now >= self._first + self._roll_s:
            self._close()
        if self._rest_at is not None and now >= self._rest_at:
            self.complete.append(Vertical(self._rest_at, 0, 0, True))
            self._rest_at = None

    def press(self, time: float, pitch: int, on_beat: bool = True) -> None:
        self.advance(time)
        if self._struck and time - self._last > ROLL_GAP_S:
            self._close()
        if not self._struck:
            self._first, self._on_beat = time, on_beat
        self._struck.append(pitch)
        self.sounding[pitch] += 1
        self._last, self._rest_at = time, None

    def release(self, time: float, pitch: int) -> None:
        self.advance(time)
        if self.sounding[pitch]:
            self.sounding -= Counter([pitch])
            self._rest_at = None if self.sounding else time + REST_S

    def _close(self) -> None:
        """The last chord's notes that were let go by now, legato or with the pedal, are no part of this one."""
        pitches = [*self.sounding, *self._struck]
        accent = self._on_beat and min(pitches) in self._struck
        self.complete.append(Vertical(self._first, bits(pitches), min(pitches) % 12, accent, bits(self._struck)))
        self._struck = []


def verticals_of(notes: Iterable[Note], roll_s: float = LONGEST_ROLL_S) -> list[Vertical]:
    grouper, time = Grouper(roll_s), 0.0
    for time, pressed, note in strokes(notes):
        if pressed:
            grouper.press(time, note.pitch, note.on_beat)
        else:
            grouper.release(time, note.pitch)
    grouper.advance(time + roll_s)
    return grouper.complete
