"""The key scorer: a slow network with a long memory, which any model can feed with the cues of key_cues.py.

It has the layers of network.py, takes a step each half second, and gives the probability of each of the 24 keys.
Its weights are the `key.` arrays of a `stage` file. To use it, a model

- passes each frame's cues to `KeyScorer.score`, or for a whole file to `WholeFileKeyScorer.hear`, and gives the
  decoder the scores that come back;
- builds its grammar with `Keying.modulation()` and `modulates_on_hold`, so that a riff on one chord can change key;
- answers `Model.key_confidence` with the scorer's `confidence`.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from .._ext.network import Network
from ..decoding.confidence import Calibration
from ..decoding.decisions import Decision
from ..theory.lerdahl import regional_distances
from . import key_cues as cues
from . import network, store
from .store import Parameters

PREFIX = "key."
OUTPUTS = 16  # the least that the kernels take; the first two are the major and the minor key
_EVEN = np.full(24, 1 / 24, np.float32)


@dataclass(frozen=True)
class Keying:
    """The scorer has already weighed the past, so the decoder only has to keep a close race from flickering."""

    # The opinion multiplies the network's probabilities, so that either can rule a key out. It knows riffs better.
    opinion_weight: float = 0.8
    opinion_floor: float = 0.01
    weight_per_s: float = 8.0  # of log(probability + floor)
    floor: float = 0.04  # so that a key must be likely, and not only likelier than a very unlikely one
    modulation_cost: float = 220.0  # the decoder's beam must be wider than this
    distant_cost: float = 55.0  # a nearby key is the likelier mistake, so it must prove itself for longer
    nearby_distance: float = 10  # by Lerdahl
    # At the start, and after any sign of a new song, the key is likelier to change: evidence then counts for more.
    alertness: float = 10.0  # so many times more at first
    alert_s: float = 8.0  # the time in which that falls to a third
    warmup_s: float = 2.0  # after a pause, the old scores stand until this much harmony has been heard
    calibration: Calibration = Calibration(0.31, -0.55)  # a key that has only just won is often a passing one

    def modulation(self) -> np.ndarray:
        """Return the grammar's table."""
        costs = np.where(regional_distances() > self.nearby_distance, self.distant_cost, self.modulation_cost)
        return np.where(np.eye(24), 0, -costs)[:, :, None, None]

    def beliefs(self, logits: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Return the probabilities (steps, 24) from the network's logits and each step's opinion."""
        joined = logits + self.opinion_weight * np.log(_by_key(steps[..., cues.OPINION]) + self.opinion_floor)
        odds = np.exp(joined - joined.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def scores(self, probabilities: np.ndarray, frame_s: float) -> np.ndarray:
        floored = probabilities + np.float32(self.floor)
        return np.float32(self.weight_per_s * frame_s) * np.log(floored / floored.max(axis=-1, keepdims=True))


WHOLE_FILE_KEYING = Keying(
    opinion_weight=1.2,
    weight_per_s=3,
    floor=0.005,
    modulation_cost=170,
    distant_cost=120,
    calibration=Calibration(0.44, -0.05),
)


def _source(parameters: Parameters) -> Parameters:
    """A file of format 1 has no key scorer, and gets the shipped one."""
    return parameters if parameters.version >= 2 else store.shipped("stage")


def weights(parameters: Parameters) -> dict[str, np.ndarray]:
    """Return the arrays of a `stage` file's key scorer."""
    return {name: array for name, array in _source(parameters).arrays.items() if name.startswith(PREFIX)}


class _Steps:
    """Gathers frames into steps."""

    def __init__(self, frame_s: float) -> None:
        self.length, self.waited = round(cues.STEP_S / frame_s), 0
        self._room = np.zeros((self.length, 12, cues.CUES), np.float32)

    @property
    def waiting(self) -> np.ndarray:
        return self._room[: self.waited]

    def try_to_hold(self, frames: np.ndarray) -> bool:
        """Take the frames if they complete no step."""
        if (total := self.waited + len(frames)) >= self.length:
            return False
        self._room[self.waited : total], self.waited = frames, total
        return True

    def completed_by(self, frames: np.ndarray) -> np.ndarray:
        """Take frames that could not be held."""
        joined, self.waited = np.concatenate([self.waiting, frames]), 0
        whole = len(joined) - len(joined) % self.length
        self.try_to_hold(joined[whole:])
        return cues.summarise(joined[:whole].reshape(-1, self.length, 12, cues.CUES).mean(axis=1))


class _Memory:
    """The network, which forgets everything at a pause."""

    def __init__(self, parameters: Parameters) -> None:
        layers = network.layers(_source(parameters), PREFIX, len(cues.READ), OUTPUTS)
        self._network = Network(network.fourier_basis(), *layers)

    def logits(self, steps: np.ndarray) -> np.ndarray:
        """Return (steps, 24), with zeros in a pause."""
        inputs, output = np.ascontiguousarray(steps[..., cues.READ]), np.zeros((len(steps), 12, OUTPUTS), np.float32)
        for n, paused in enumerate(steps[:, 0, cues.PAUSED].tolist()):
            if paused:
                self._network.forget()
            else:
                self._network.run(inputs[n : n + 1], output[n : n + 1])
        return _by_key(output[..., :2])


def _by_key(columns: np.ndarray) -> np.ndarray:
    return columns.swapaxes(1, 2).reshape(-1, 24)


class KeyScorer:
    """Scores a live stream of frames that are `frame_s` long. The result does not depend on how they are batched."""

    def __init__(self, parameters: Parameters, frame_s: float, options: Keying) -> None:
        self._frame_s, self._options = frame_s, options
        self._steps, self._memory = _Steps(frame_s), _Memory(parameters)
        self._beliefs = deque([_EVEN])  # the probabilities in force, from the step of the last batch's first frame on
        self._first_step = 0
        self._warming_s, self._alert = 0.0, 1.0
        self._scores = np.zeros((1, 24), np.float32)

    def score(self, frames: np.ndarray) -> np.ndarray:
        """Return (frames, 24) for cues (frames, 12, CUES). A step counts from the frame that completes it."""
        while len(self._beliefs) > 1:
            self._beliefs.popleft()
            self._first_step += 1
        if self._steps.try_to_hold(frames):
            return self._scores.repeat(len(frames), 0)
        scores, waited, steps = [self._scores], self._steps.waited, self._steps.completed_by(frames)
        for step, belief in zip(steps, self._options.beliefs(self._memory.logits(steps), steps), strict=True):
            self._beliefs.append(belief if self._is_warm(step[0]) else self._beliefs[-1])
            self._scores = self._options.scores(self._beliefs[-1][None], self._frame_s * self._gain(step[0]))
            scores.append(self._scores)
        return np.concatenate(scores)[np.arange(waited + 1, waited + 1 + len(frames)) // self._steps.length]

    def _gain(self, step: np.ndarray) -> float:
        fading = math.exp(-cues.STEP_S / self._options.alert_s)
        self._alert = 1.0 if any(step[cues.SIGNS].tolist()) else self._alert * fading
        return 1 + self._options.alertness * self._alert

    def _is_warm(self, step: np.ndarray) -> bool:
        if step[cues.PAUSED]:
            self._warming_s = self._options.warmup_s
        else:
            self._warming_s = max(0.0, self._warming_s - cues.STEP_S * (1 - float(step[cues.NO_CHORD])))
        return self._warming_s == 0

    def confidence(self, decision: Decision, end: int) -> float:
        """Return the chance that a key is right, which was decided within the last batch."""
        step = (decision.decided + 1) // self._steps.length - self._first_step
        return self._options.calibration.of(float(self._beliefs[max(0, step)][decision.code]))


class WholeFileKeyScorer:
    """Reads the file forwards and backwards, and joins the two beliefs."""

    def __init__(self, parameters: Parameters, frame_s: float, options: Keying) -> None:
        self._parameters, self._frame_s, self._options = parameters, frame_s, options
        self._steps = _Steps(frame_s)
        self._heard: list[np.ndarray] = []
        self._beliefs = _EVEN[None]

    def hear(self, frames: np.ndarray) -> None:
        if not self._steps.try_to_hold(frames):
            self._heard.append(self._steps.completed_by(frames))

    def finish(self) -> None:
        if self._steps.waited:
            self._heard.append(cues.summarise(self._steps.waiting.mean(axis=0, keepdims=True)))
        if not self._heard:
            return
        steps, self._heard = np.concatenate(self._heard), []
        forwards = _Memory(self._parameters).logits(steps)
        steps[..., cues.BACKWARDS] = 1
        backwards = _Memory(self._parameters).logits(steps[::-1])[::-1]
        self._beliefs = self._options.beliefs(forwards + backwards, steps)

    def score(self, first: int, count: int) -> np.ndarray:
        """Return (count, 24) for those frames, after `finish`."""
        return self._options.scores(self._beliefs[np.arange(first, first + count) // self._steps.length], self._frame_s)

    def confidence(self, decision: Decision, end: int) -> float:
        """Return the chance that a key is right, which lasts until the frame `end`."""
        steps = slice(decision.frame // self._steps.length, (end - 1) // self._steps.length + 1)
        return self._options.calibration.of(float(self._beliefs[steps, decision.code].mean()))
