"""What every model of MIDI provides."""

import math
from abc import abstractmethod
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable

from ..decoding.model import Evidence, Model
from .store import Parameters

_LIVE_ONSETS = 8192  # more than the longest lag and one batch of frames can hold


class NoteModel(Model):
    """A model that scores notes. Its times count from the start of its stream.

    The decoder runs on short frames, so that its lag is a time. Chords change only in frames that hold an onset.
    """

    step_s = 0.025
    scores_at_once = False  # whether `score` wants all frames of a whole file in one call
    least_wait_s: float
    wait_s: float  # a frame's evidence is ready this long after its end

    def __init__(self, parameters: Parameters, budget_s: float, vocabulary: str) -> None:
        """`budget_s` is the longest that `wait_s` may be: infinite for a whole file."""
        self.offline = math.isinf(budget_s)
        self._onsets: deque[tuple[int, float]] = deque(maxlen=None if self.offline else _LIVE_ONSETS)

    @abstractmethod
    def press(self, time: float, pitch: int, velocity: int, part: int, on_beat: bool = True) -> int:
        """Take a note, and return a name for `release` to give back."""

    @abstractmethod
    def release(self, time: float, name: int) -> None: ...

    @abstractmethod
    def sounding(self) -> Iterable[int]:
        """Return the pitches that are pressed and not released."""

    @abstractmethod
    def advance(self, now: float, ended: bool = False) -> None:
        """All notes before `now` have been given, and with `ended` no more will come."""

    @abstractmethod
    def score(self, first: int, count: int) -> Evidence:
        """Return the evidence for the next frames, which must be ready."""

    @property
    def has_news(self) -> bool:
        """Whether `refine` has something to say before the next frame."""
        return False

    def frame_of(self, time: float) -> int:
        return int(time / self.step_s)

    def mark_onset(self, time: float) -> None:
        """Date any change in this time's frame exactly."""
        self._onsets.append((self.frame_of(time), time))

    def time_of(self, frame: int) -> float:
        place = bisect_left(self._onsets, (frame,))
        is_marked = place < len(self._onsets) and self._onsets[place][0] == frame
        return self._onsets[place][1] if is_marked else frame * self.step_s

    def ready_at(self, frame: int) -> float:
        return (frame + 1) * self.step_s + self.wait_s

    def decided_at(self, frame: int, decided: int) -> float:
        """Return when a decision with these frames was made."""
        return self.ready_at(decided)
