"""The live loop round the transcriber: beats and predictions weigh the evidence, and its events feed the follower."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...decoding.model import Evidence
from ...decoding.reporter import Clock
from ...events import BeatEvent, ChordEvent, Event
from ...features.engine import Frames
from ...theory.chords import Chord
from ..features import rows_of
from . import timing
from .follower import Follower
from .history import chord_of
from .settings import TIMING, TimingSettings

_TRUSTED_BEATS = 2.5  # how long after the last beat its pulse still counts


class FeedbackLoop:
    """Serves one audio stream. With a follower, it must be given the frames one by one."""

    def __init__(
        self, clock: Clock, step_s: float, transpose: int, follower: Follower | None, settings: TimingSettings = TIMING
    ) -> None:
        self._clock, self._step_s, self._transpose, self._settings = clock, step_s, transpose, settings
        self.follower = follower
        self._coming: deque[BeatEvent] = deque()  # those of the block that no frame has reached yet
        self._reached: list[Event] = []  # and those that the newest frames did
        self._beat: BeatEvent | None = None
        self._time = self._now = 0.0  # that the newest frame describes, and at which it was complete
        self._present: Chord | None = None  # as it sounds
        self._young_until = 0.0  # if it was announced early

    def hear_beats(self, beats: Iterable[Event]) -> None:
        """Take a block's beats before its frames. Each counts only from the moment at which it is sent."""
        self._coming.extend(beat for beat in beats if isinstance(beat, BeatEvent))

    def weigh(self, evidence: Evidence, first: int) -> Evidence:
        """Return the evidence for the frames from `first` on, under the priors."""
        rows, self._reached = [], []
        for frame in range(first, first + len(evidence.chords)):
            self._time, self._now = self._clock(frame, frame)
            while self._coming and self._coming[0].emitted <= self._now:
                self._beat = self._coming.popleft()
                self._reached.append(self._beat)
            if (beat := self._beat) and self._now - beat.time < _TRUSTED_BEATS * 60 / beat.bpm:
                rows.append((self._time, beat.time, 60 / beat.bpm, beat.confidence))
            else:
                rows.append((self._time, 0, 1, 0))
        if evidence.newer is None or not rows:  # the papers' models stay as they were published
            return evidence
        times, beats = np.array(rows)[:, 0], np.array(rows)[:, 1:]
        change = timing.beat_log_odds(times, beats, self._settings)
        ahead = len(evidence.newer)
        evidence = evidence._replace(change=change if evidence.change is None else change + evidence.change)
        if not (ahead and self.follower and self.follower.chords):
            return evidence
        self.follower.is_hastened = True
        if self._present and self._time < self._young_until:
            timing.sustained(evidence, self._present, self._settings)
        if prediction := self.follower.chords.newest:
            time, chords = self._time + ahead * self._step_s, (self._present, self._sounding(prediction.chord))
            return timing.hastened(evidence, time, beats, chords, prediction, self._settings)
        return evidence

    def _sounding(self, chord: Chord) -> Chord:
        return replace(chord, root=(chord.root - self._transpose) % 12)

    def follow(self, frames: Frames, events: list[Event]) -> list[Event]:
        """Take the frames that were weighed last and the events that they decided, and return the follower's."""
        if not self.follower:
            return []
        for event in events:
            if isinstance(event, ChordEvent):
                self._present = (chord := chord_of(event)) and self._sounding(chord)
                self._young_until = event.time + self._settings.young_s if event.time > self._time else 0
        if self.follower.finds_sections:
            self.follower.hear_sound(rows_of(frames)[0])
        return self.follower.step(self._reached + events, self._now)
