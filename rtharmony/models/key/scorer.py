"""The key scorer: a slow network with a long memory, which any model can feed with the cues of key/cues.py.

It has the layers of models/layers.py, takes a step each half second, and gives the probability of each of the 24 keys.
Its weights are the `key.` arrays of a `stage` file. To use it, a model

- passes each frame's cues to `KeyScorer.score`, or for a whole file to `OfflineKeyScorer.hear`, and gives the
  decoder the scores that come back;
- builds its grammar with `KeySettings.modulation()` and `modulates_on_hold`, so that a riff can change key;
- answers `Model.key_confidence` with the scorer's `confidence`.
"""

import numpy as np

from ..._ext.key.tracker import KeyFilter, KeyTracker, SongChangeTest, Steps
from ..._ext.nn.network import Network
from ...decoding.decisions import Decision
from .. import store
from ..layers import fourier_basis, read_layers
from ..store import Parameters
from . import cues
from .settings import KeySettings

PREFIX = "key."
OUTPUTS = 16  # the least that the kernels take; the first two are the major and the minor key
_RUN = 256  # steps of a whole file at a time


def _source(parameters: Parameters) -> Parameters:
    """A file of format 1 has no key scorer, and gets the shipped one."""
    return parameters if parameters.version >= 2 else store.shipped("stage")


def weights(parameters: Parameters) -> dict[str, np.ndarray]:
    """Return the arrays of a `stage` file's key scorer."""
    return {name: array for name, array in _source(parameters).arrays.items() if name.startswith(PREFIX)}


def _network(parameters: Parameters) -> Network:
    return Network(fourier_basis(), *read_layers(_source(parameters), PREFIX, len(cues.READ), OUTPUTS))


class KeyScorer:
    """Scores a live stream of frames that are `frame_s` long."""

    def __init__(self, parameters: Parameters, frame_s: float, options: KeySettings) -> None:
        old, fresh = (KeyFilter(_network(parameters), len(cues.READ), OUTPUTS, options, cues.STEP_S) for _ in range(2))
        test = SongChangeTest(old, fresh, options.song_change, cues.STEP_S)
        self._tracker = KeyTracker(Steps(cues.step_frames(frame_s)), test, options, frame_s)
        self._calibration = options.calibration

    def score(self, frames: np.ndarray) -> np.ndarray:
        """Return (frames, 24) for cues (frames, 12, CUES), valid until the next call."""
        return self._tracker.score_frames(frames)

    def confidence(self, decision: Decision, end: int) -> float:
        """Return the chance that a key is right, which was decided within the last batch."""
        return self._calibration.of(self._tracker.probability(decision.code, decision.decided))


class OfflineKeyScorer:
    """Reads the file forwards and backwards, and joins the two beliefs."""

    def __init__(self, parameters: Parameters, frame_s: float, options: KeySettings) -> None:
        self._network, self._frame_s, self._options = _network(parameters), frame_s, options
        self._steps = Steps(cues.step_frames(frame_s))
        self._heard: list[np.ndarray] = []
        self._beliefs = np.full((1, 24), 1 / 24, np.float32)

    def hear(self, frames: np.ndarray) -> None:
        if len(steps := self._steps.completed_by(frames)):
            self._heard.append(steps)

    def finish(self) -> None:
        steps, self._heard = np.concatenate([*self._heard, self._steps.rest()]), []
        if not len(steps):
            return
        logits, options = self._logits(steps), self._options
        steps[..., cues.BACKWARDS] = 1
        logits += self._logits(steps[::-1])[::-1]
        logits += options.head_weight * np.log(_by_key(steps[..., cues.KEY_HEAD]) + options.head_floor)
        odds = np.exp(logits - logits.max(axis=1, keepdims=True))
        self._beliefs = odds / odds.sum(axis=1, keepdims=True)

    def _logits(self, steps: np.ndarray) -> np.ndarray:
        """Return (steps, 24). A pause empties the network's memory, and gives zeros."""
        logits, output = np.zeros((len(steps), 24), np.float32), np.zeros((_RUN, 12, OUTPUTS), np.float32)
        pauses = np.flatnonzero(steps[:, 0, cues.PAUSED]).tolist()
        for pause, end in zip([-1, *pauses], [*pauses, len(steps)], strict=True):
            self._network.forget()
            for first in range(pause + 1, end, _RUN):
                run = slice(first, min(end, first + _RUN))
                self._network.run(np.ascontiguousarray(steps[run][..., cues.READ]), output)
                logits[run] = _by_key(output[: run.stop - first, :, :2])
        return logits

    def score(self, first: int, count: int) -> np.ndarray:
        """Return (count, 24) for those frames, after `finish`."""
        floored = self._beliefs[np.arange(first, first + count) // self._steps.length] + np.float32(self._options.floor)
        weight = np.float32(self._options.weight_per_s * self._frame_s)
        return weight * np.log(floored / floored.max(axis=1, keepdims=True))

    def confidence(self, decision: Decision, end: int) -> float:
        """Return the chance that a key is right, which lasts until the frame `end`."""
        steps = slice(decision.frame // self._steps.length, (end - 1) // self._steps.length + 1)
        return self._options.calibration.of(float(self._beliefs[steps, decision.code].mean()))


def _by_key(columns: np.ndarray) -> np.ndarray:
    return columns.swapaxes(1, 2).reshape(-1, 24)
