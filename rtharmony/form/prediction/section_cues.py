"""The live section networks' input, step by step: what has just changed, and what has begun or ceased to repeat.

Every distance is taken against those usual in the song, so nothing depends on the scale of a feature.
"""

from collections.abc import Sequence

import numpy as np

from ..features import BANDS
from .cues import NOTES
from .history import NONE, SPAN, Step

DELAY = 3  # a step is judged once so many more have been heard
CONTEXT = DELAY + 3  # the steps whose cues the boundary network reads
SOUND = 25 + BANDS  # the columns of form.features.Features
_KINDS = np.array([0, 12, 24, 36, 36 + BANDS])  # where chord, bass, treble, timbre and loudness begin in a row
_GROUPS = np.array([[1, 0, 0, 0, 0], [0, 0.5, 0.5, 0, 0], [0, 0, 0, 0.8, 0.2]], np.float32)
_RATES = 1 / np.array([1.5, 3, 12, 32], np.float32)  # of the running means, in steps
_SHORTEST_LAG = 8
_SLACK = 2  # the steps by which a like section's start may be out
_TINY = 1e-3


class SectionCues:
    """Tables by lag have the step just before the newest in their first place."""

    def __init__(self) -> None:
        self.count = 0
        self._rows = np.zeros((SPAN, 12 + SOUND), np.float32)
        self._means = np.zeros((len(_RATES), 12 + SOUND), np.float32)
        self._similarity = np.zeros((len(_RATES), len(_GROUPS), SPAN), np.float32)
        self._runs = np.zeros(SPAN, np.float32)  # for how many steps each lag has matched
        self._novelty = np.zeros(SPAN + DELAY, np.float32)
        self._usual = np.ones(len(_KINDS), np.float32)
        self._triad = NONE

    def push(self, step: Step, step_s: float, sound: np.ndarray) -> np.ndarray:
        """Take the next step, with the mean of the features since the last one, or zeros. Return its cues."""
        row, known = _row(step.triad, sound), min(self.count, SPAN)
        if known:
            distances = _distances(self._rows[:known], row)
            self._usual = distances.mean(axis=0) + _TINY
            newest = np.einsum("gk,lk->gl", _GROUPS, (self._usual - _TINY - distances) / self._usual).clip(-1)
            similarity = self._similarity[..., :known]
            similarity += _RATES[:, None, None] * (newest - similarity)
        self._means += np.maximum(_RATES, 1 / (self.count + 1))[:, None] * (row - self._means)
        novelty = np.minimum(_distances(self._means[[0, 1, 1]], self._means[[2, 2, 3]]) / self._usual, 2)
        louder = (self._means[:3, -1] - self._means[1:, -1]).clip(-1, 1)
        cues = [novelty.ravel(), 2 * louder, *self._repeats(), self._of_step(step, step_s), [sound.any()]]
        self._rows[1:], self._rows[0] = self._rows[:-1], row
        self._novelty[1:], self._novelty[0] = self._novelty[:-1], novelty[1].mean()
        self.count, self._triad = self.count + 1, step.triad
        return np.concatenate(cues, dtype=np.float32)

    def _repeats(self) -> list[np.ndarray | list[float]]:
        """Describe the lag that fits the last bar best, the last phrase best, and that has gained most."""
        totals = self._similarity.mean(axis=1)
        self._runs = (self._runs + 1) * (totals[1] > 0.2)
        cues: list[np.ndarray | list[float]] = [2 * self._similarity[1:, :, _SHORTEST_LAG - 1 :].max(axis=2).ravel()]
        for fits in (totals[1], totals[2] + totals[3], 2 * totals[1] - totals[2]):
            place = _SHORTEST_LAG - 1 + int(fits[_SHORTEST_LAG - 1 :].argmax())
            lag, run, source = place + 1, float(self._runs[place]), max(0, self.count - place - 1)
            shape = [np.log(lag / 48), min(run / lag, 2), np.log1p(run) / 3, np.exp(-source / 8), lag % 16 == 0]
            cues += [2 * self._similarity[:, :, place].ravel(), shape, 2 * self._novelty[[place, place - DELAY]]]
        centred = totals[1:3] - totals[1:3, : max(1, self.count)].mean(axis=1, keepdims=True)
        products = np.einsum("al,bl->ab", centred[:, : self.count], centred[:, : self.count])
        return [*cues, [products[0, 1] / (np.sqrt(products[0, 0] * products[1, 1]) + _TINY)]]

    def _of_step(self, step: Step, step_s: float) -> list[float]:
        degree = (step.triad - step.key) % 12 if NONE not in (step.triad, step.key) else -1
        places = [step.bar > 0 and place == step.place for place in (0, step.bar / 2, step.bar - 1)]
        harmony = [*(degree == common for common in (0, 2, 5, 7, 9)), step.triad // 12 == 1, step.triad == NONE]
        return [*places, step.bar > 0, *harmony, step.triad != self._triad, np.exp(-self.count / 32), 4 * step_s - 2]

    def likeness(self, starts: Sequence[int]) -> np.ndarray:
        """Compare the section that began DELAY steps ago with each earlier one. Their first steps are given.

        They must all be within SPAN steps of it.
        """
        rows, start, opening = [], self.count - 1 - DELAY, self._rows[: DELAY + 1].mean(axis=0)
        for first, end in zip(starts, [*starts[1:], start], strict=True):
            near = self._similarity[..., max(0, start - first - 1 - _SLACK) : start - first + _SLACK]
            whole = self._rows[self.count - end : self.count - first]
            distances = _distances(np.array([whole.mean(axis=0), whole[-DELAY - 1 :].mean(axis=0)]), opening)
            others = [first == 0, end == start, np.log(end - first) - 3, np.log(start - first) - 4, len(starts) / 8]
            best = near[..., near[1].sum(axis=0).argmax()]
            rows.append(np.concatenate([2 * best.ravel(), np.minimum(distances / self._usual, 2).ravel(), others]))
        return np.array(rows, np.float32)


def _row(triad: int, sound: np.ndarray) -> np.ndarray:
    chroma, timbre = sound[:24].reshape(2, 12), sound[24:-1]
    chroma = chroma / (np.sqrt(np.square(chroma).sum(axis=1, keepdims=True)) + 1e-6)
    return np.concatenate([NOTES[triad], chroma.ravel(), timbre - timbre.mean(), sound[-1:]], dtype=np.float32)


def _distances(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return a distance of each kind for each row."""
    return np.sqrt(np.add.reduceat(np.square(rows - others), _KINDS, axis=1))
