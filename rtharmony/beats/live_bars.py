"""The place in the bar of each foreseen beat, from the beats before it."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

import numpy as np

from . import bars, chord_cues, hmm
from .bars import PLACES
from .chord_cues import Change
from .onsets import STEP_S

CHORD_WAIT_S = 1.0  # chords depend on beats too, so each counts only this long after it was decided
_CHORD_LATENCY_S = 0.3  # the usual wait for that decision
_MEMORY = round(9.0 / STEP_S)  # frames of evidence that are kept, so that a new pulse can be counted back
_OPEN = round(2.0 / STEP_S)  # frames after a beat within which its chord may yet be decided
_IN_STEP = 0.15  # of a period, for the beat and for its period
_NEAR = 2  # frames from a beat in which its evidence peaks
HISTORY = _MEMORY + 2 * _NEAR  # the frames of evidence that `place` may read, before its newest


class LiveBars:
    """Times are in frames. No result depends on how the evidence is cut into blocks."""

    def __init__(self, delay_frames: int) -> None:
        self._delay, self._hmm = delay_frames, bars.BarHmm(bars.LIVE)
        self._evidence, self._first = np.zeros((0, 3), np.float32), 0
        self._changes: deque[Change] = deque()
        self._open: list[float] = []  # the beats whose evidence may be incomplete, with the one last placed
        self._totals = self._hmm.initial  # for the first of those, before its evidence
        self._period, self._place = 0.0, 0

    def hear(self, first: int, evidence: np.ndarray) -> None:
        """Take the logits of beat, downbeat and three from the frame `first` on, in place of the last ones."""
        self._first, self._evidence = first, evidence
        while len(self._changes) > 1 and self._changes[1].time < hmm.beat_time(self._first) - _MEMORY * STEP_S:
            self._changes.popleft()

    def expect(self, changes: Sequence[Change]) -> None:
        self._changes += changes

    def place(self, beat: float, period: float, newest: int) -> tuple[int, int]:
        """Return the position and the metre of a beat to come, by the evidence up to the frame `newest`."""
        waited = (beat - self._open[-1]) / period if self._open else 0
        steps = round(waited)
        in_step = abs(waited - steps) < _IN_STEP * steps and abs(self._period / period - 1) < _IN_STEP
        if in_step and beat - self._open[0] < _MEMORY:
            self._open += [beat - n * (beat - self._open[-1]) / steps for n in reversed(range(steps))]
        else:
            self._open, self._totals, steps = self._counted_back(beat, period, newest), self._hmm.initial, 0
        self._period, totals = period, self._totals
        for frame, scores in zip(self._open[:-1], self._scores(newest), strict=False):
            totals = self._hmm.advance(totals + scores)
            if frame < newest - _OPEN and len(self._open) > 2:
                self._totals, self._open = totals - totals.max(), self._open[1:]
        if steps:
            position, meter = PLACES[self._place]
            totals[PLACES.index(((position + steps - 1) % meter + 1, meter))] += bars.LIVE.counting_on
        self._place = int(totals.argmax())
        return PLACES[self._place]

    def _counted_back(self, beat: float, period: float, newest: int) -> list[float]:
        beats = [beat]
        while (frame := beats[-1] - period) > max(-_NEAR, newest - _MEMORY + _NEAR):
            beats.append(self._peak(frame, newest) if frame < newest - _NEAR else frame)
        return beats[::-1] if len(beats) > 1 else [beat - period, beat]

    def _peak(self, frame: float, newest: int) -> int:
        first = min(newest, max(0, round(frame) - _NEAR))
        last = max(first, min(newest, round(frame) + _NEAR))
        return first + int(self._evidence[first - self._first : last + 1 - self._first, 0].argmax())

    def _scores(self, newest: int) -> np.ndarray:
        """Return the scores of the open beats. Those that are still to be heard have none."""
        frames = np.array(self._open)
        rows = self._evidence[[self._peak(frame, newest) - self._first for frame in self._open]]
        until_s = (newest + self._delay) * STEP_S - CHORD_WAIT_S
        known = [change for change in self._changes if change.emitted <= until_s]
        times = hmm.beat_time(0) + STEP_S * frames
        scores = self._hmm.scores(rows[:, 1], rows[:, 2], None)
        if (changed := chord_cues.changes_on_beats(times, known)) is not None:
            decided = bisect_left(times, until_s - _CHORD_LATENCY_S)
            scores[:decided] += self._hmm.of_changes(changed[:decided])
        return scores * (frames <= newest + 1)[:, None]
