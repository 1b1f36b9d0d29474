"""The live loop round the transcriber: beats and predictions weigh the evidence, and its events feed the follower."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...decoding.model import Evidence
from ...decoding.reporter import Clock
from ...events import BeatEvent, ChordEvent, Event
from ...features.engine import Frames
from ...theory.chords import TRIADS, Chord
from ...theory.encoding import decode, encode, triad_code
from ..features import chroma_of, rows_of
from . import timing
from .chords import Prediction
from .follower import Follower
from .history import NONE, chord_of, triad_of
from .settings import TIMING, TimingSettings

_TRUSTED_BEATS = 2.5  # how long after the last beat its pulse still counts
_NO_TRIAD = 12 * len(TRIADS)  # the last column of the scores


class FeedbackLoop:
    """Serves one audio stream. With a follower, it must be given the frames one by one."""

    def __init__(
        self, clock: Clock, step_s: float, transpose: int, follower: Follower | None, settings: TimingSettings = TIMING
    ) -> None:
        self._clock, self._transpose, self._settings = clock, transpose, settings
        self.follower = follower
        reported = (replace(chord, root=(chord.root + transpose) % 12) for chord in map(decode, range(_NO_TRIAD)))
        self._triads = np.array([*map(triad_of, reported), NONE])  # the history's code for each column of the scores
        self._coming: deque[BeatEvent] = deque()  # those of the block that no frame has reached yet
        self._reached: list[Event] = []  # and those that the newest frames did
        self._beat: BeatEvent | None = None
        self._time = self._now = 0.0  # that the newest frame describes, and at which it was complete
        self._present: Chord | None = None  # as it sounds
        self._young_until = 0.0  # if it was announced early
        self._lately: deque[Prediction | None] = deque(maxlen=1 + round(settings.overdue_s / step_s))  # at each frame

    def hear_beats(self, beats: Iterable[Event]) -> None:
        """Take a block's beats before its frames. Each counts only from the moment at which it is sent."""
        self._coming.extend(beat for beat in beats if isinstance(beat, BeatEvent))

    def beat_prior(self, first: int, count: int) -> list[float]:
        """Return what a change of chord gains at each of the next frames."""
        gains, self._reached = [], []
        for frame in range(first, first + count):
            self._time, self._now = self._clock(frame, frame)
            while self._coming and self._coming[0].emitted <= self._now:
                self._beat = self._coming.popleft()
                self._reached.append(self._beat)
            beat = self._trusted_beat()
            gains.append(timing.beat_log_odds(self._time, beat, self._settings) if beat else 0)
        return gains

    def weigh(self, evidence: Evidence, first: int) -> Evidence:
        """Return the evidence for the frames from `first` on, under the priors."""
        change = np.array(self.beat_prior(first, len(evidence.chords)), np.float32)
        if (newer := evidence.newer) is None or not len(change):  # the papers' models stay as they were published
            return evidence
        evidence = evidence._replace(change=change if evidence.change is None else change + evidence.change)
        if not (self.follower and self.follower.chords):
            return evidence
        self.follower.history.hear_chances(self._time, np.bincount(self._triads, np.exp(evidence.chords[0])))
        if not len(newer):
            return evidence
        self.follower.is_hastened = True
        if self._present and self._time < self._young_until:
            timing.sustained(evidence, self._present, self._settings)
        predictions = self._predictions(self.follower.chords.newest)
        present = triad_code(self._present) if self._present else _NO_TRIAD
        expected = timing.hasten(
            newer[:, 0], present, self._now - self._settings.evidence_s, predictions, self._settings
        )
        return evidence._replace(expected=encode(expected and expected.chord)) if predictions else evidence

    def _predictions(self, newest: Prediction | None) -> list[Prediction]:
        """Return the newest prediction and the one of a moment ago, as they sound."""
        self._lately.append(newest)
        return [p.transposed(-self._transpose) for p in (newest, self._lately[0]) if p]

    def follow(self, frames: Frames, events: list[Event]) -> list[Event]:
        """Take the frames that were weighed last and the events that they decided. Return those with the follower's."""
        if not self.follower:
            return events
        sound = rows_of(frames)[0] if self.follower.finds_sections else chroma_of(frames)
        self.follower.hear_sound(sound, self._now)
        announced = [self._announced(event) if isinstance(event, ChordEvent) else event for event in events]
        return announced + self.follower.step(self._reached + events, self._now)

    def _announced(self, event: ChordEvent) -> ChordEvent:
        """An early chord can be dated back to its beat, as far as the latency allows."""
        self._present = (chord := chord_of(event)) and replace(chord, root=(chord.root - self._transpose) % 12)
        self._young_until = event.time + self._settings.young_s if event.time > self._time else 0
        if self._young_until and self.follower and self.follower.is_hastened and (beat := self._trusted_beat()):
            return replace(event, time=round(max(timing.on_its_beat(event.time, beat, self._settings), self._time), 6))
        return event

    def _trusted_beat(self) -> BeatEvent | None:
        return beat if (beat := self._beat) and self._now - beat.time < _TRUSTED_BEATS * 60 / beat.bpm else None
