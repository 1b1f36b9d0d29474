"""The key scorer: a slow network with a long memory, which any model can feed with the cues of key/cues.py.

It takes a step each half second, and gives the probability of each of the 24 keys (key/network.py).
Its weights are the `key.` arrays of a `stage` file. To use it, a model

- passes each frame's cues to `KeyScorer.score`, or for a whole file to `OfflineKeyScorer.hear`, and gives the
  decoder the scores that come back;
- builds its grammar with `KeySettings.modulation()` and `modulates_on_hold`, so that a riff can change key;
- answers `Model.key_confidence` with the scorer's `confidence`.
"""

from itertools import pairwise

import numpy as np

from ..._ext.key.tracker import KeyFilter, KeyTracker, Steps
from ...decoding.decisions import Decision
from ...system.spool import Spool
from ..store import Parameters
from . import cues, network
from .settings import KeySettings

_MOST_STEPS = 512  # that are read back at a time


class KeyScorer:
    """Scores a live stream of frames that are `frame_s` long. A pipeline runs its `tracker` in place of `score`."""

    def __init__(self, parameters: Parameters, frame_s: float, options: KeySettings) -> None:
        key_filter = KeyFilter(network.build(parameters))
        self.tracker = KeyTracker(Steps(cues.step_frames(frame_s)), key_filter, options, frame_s)
        self._calibration = options.calibration

    def score(self, frames: np.ndarray) -> np.ndarray:
        """Return (frames, 24) for cues (frames, 12, CUES), valid until the next call."""
        self.tracker.connect(frames)
        self.tracker.advance(len(frames))
        return self.tracker.scores[: len(frames)]

    def age(self, key: int, frame: int) -> int:
        """Return for how many frames a key has probably lasted, at a frame of the last batch."""
        return self.tracker.age(key, frame)

    def confidence(self, decision: Decision, end: int) -> float:
        """Return the chance that a key is right, which was decided within the last batch."""
        return self._calibration.of(self.tracker.probability(decision.code, decision.decided))


class OfflineKeyScorer:
    """Gives each moment its key in the light of the whole song."""

    def __init__(self, parameters: Parameters, frame_s: float, options: KeySettings) -> None:
        self._network, self._frame_s, self._options = network.build(parameters), frame_s, options
        self._steps = Steps(cues.step_frames(frame_s))
        self._heard, self._pauses = Spool(12 * cues.CUES, np.float32), list[int]()
        self._beliefs = np.full((1, 24), 1 / 24, np.float32)

    def hear(self, frames: np.ndarray) -> None:
        self._keep(self._steps.completed_by(frames))

    def _keep(self, steps: np.ndarray) -> None:
        if len(steps):
            self._pauses += (len(self._heard) + np.flatnonzero(steps[:, 0, cues.PAUSED])).tolist()
            self._heard.append(steps)

    def finish(self) -> None:
        self._keep(self._steps.rest())
        self._beliefs = np.full((max(1, len(self._heard)), 24), 1 / 24, np.float32)
        for pause, end in pairwise([-1, *self._pauses, len(self._heard)]):
            if pause + 1 < end:
                self._beliefs[pause + 1 : end] = self._song_beliefs(pause + 1, end)

    def _song_beliefs(self, first: int, end: int) -> np.ndarray:
        output, heads = np.zeros((end - first, 12, network.OUTPUTS), np.float32), []
        self._network.forget()
        for start in range(first, end, _MOST_STEPS):
            steps = self._heard.read(slice(start, min(end, start + _MOST_STEPS))).reshape(-1, 12, cues.CUES)
            self._network.run(np.ascontiguousarray(steps[..., : cues.INPUTS]), output[start - first :])
            heads.append(network.by_key(steps[..., cues.KEY_HEAD]))
        odds = network.smoothed(output) * (np.concatenate(heads) + self._options.floor) ** self._options.head_weight
        return odds / odds.sum(axis=1, keepdims=True)

    def score(self, first: int, count: int) -> np.ndarray:
        """Return (count, 24) for those frames, after `finish`."""
        floored = self._beliefs[np.arange(first, first + count) // self._steps.length] + np.float32(self._options.floor)
        weight = np.float32(self._options.weight_per_s * self._frame_s)
        return weight * np.log(floored / floored.max(axis=1, keepdims=True))

    def confidence(self, decision: Decision, end: int) -> float:
        """Return the chance that a key is right, which lasts until the frame `end`."""
        steps = slice(decision.frame // self._steps.length, (end - 1) // self._steps.length + 1)
        return self._options.calibration.of(float(self._beliefs[steps, decision.code].mean()))
