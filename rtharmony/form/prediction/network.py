"""The prediction network: which chord comes next, and then how long the wait for that chord is.

Attention weighs the matches' votes. Each candidate's votes are joined to what the corpora say of progressions and of
chord lengths. One set of weights scores every candidate, so a transposed song gives transposed predictions.
"""

from collections.abc import Mapping
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from ...models import store
from .cues import WAITS, Cues
from .history import NONE

HEADS = 4
_LEAST_VOTE = 1e-3
Array = Any  # NumPy's, or in training PyTorch's


class Layers:
    """Named weights. `library` is NumPy or PyTorch, which agree on all that is used here."""

    def __init__(self, weights: Mapping[str, Array], library: ModuleType = np) -> None:
        self.weights, self.library = weights, library

    def linear(self, name: str, values: Array) -> Array:
        return np.einsum("...i,oi->...o", values, self.weights[f"{name}.weight"]) + self.weights[f"{name}.bias"]

    def embedded(self, name: str, rows: Array) -> Array:
        return self.weights[f"{name}.weight"][rows].sum(axis=-2)

    def relu(self, values: Array) -> Array:
        return np.maximum(values, 0)

    def dropped(self, values: Array) -> Array:
        """Training drops some of these values."""
        return values

    def softmax(self, logits: Array, axis: int) -> Array:
        odds = np.exp(logits - logits.max(axis=axis, keepdims=True))
        return odds / odds.sum(axis=axis, keepdims=True)

    def head(self, name: str, values: Array) -> Array:
        """Return one logit for each item."""
        hidden = self.relu(self.linear(f"{name}.hidden", self.relu(values)))
        return self.linear(f"{name}.output", hidden)[..., 0]


@cache
def shipped_layers() -> Layers:
    parameters = store.shipped("progressions")
    arrays = {name: array for name, array in parameters.arrays.items() if "." in name}
    return Layers({name: parameters.floats(name, *array.shape) for name, array in arrays.items()})


class Reading:
    """The network's view of some moments."""

    def __init__(self, layers: Layers, cues: Cues) -> None:
        self._layers, self._cues, xp = layers, cues, layers.library
        hidden = layers.linear("match.input", cues.matches) + layers.linear("match.context", cues.context)[:, None]
        hidden = layers.relu(layers.linear("match.hidden", layers.relu(hidden)))
        logits = layers.linear("match.output", hidden) - 1e4 * (cues.voted_chords == NONE)[..., None]
        abstention = xp.zeros_like(logits[:, :1])  # so that poor matches, even if they agree, count for little
        self.attention = layers.softmax(xp.concatenate([logits, abstention], axis=1), 1)[:, :-1]
        self._values = xp.concatenate([self.attention, self.attention[..., :1] * hidden], axis=2)

    def chord_logits(self) -> Array:
        """Return (moments, 24)."""
        layers, cues = self._layers, self._cues
        votes = self._votes(cues.voted_chords, NONE, self._values)
        values = layers.library.concatenate([cues.chords, votes, self._log(votes[..., :HEADS])], axis=2)
        passage = layers.relu(layers.linear("passage.input", layers.dropped(cues.passage)))
        by_interval = layers.linear("passage.output", layers.dropped(passage)).reshape(len(passage), NONE, -1)
        suggested = by_interval[layers.library.arange(len(passage))[:, None], cues.intervals]
        return self._score("chord", layers.library.concatenate([values, suggested], axis=2), cues.chord_rows)

    def wait_logits(self, chords: Array) -> Array:
        """Return (moments, WAITS), given the chord that comes after each moment."""
        cues = self._cues
        theirs = self._votes(
            cues.voted_waits, WAITS, self.attention * (cues.voted_chords == chords[:, None])[..., None]
        )
        anyone_s = self._votes(cues.voted_waits, WAITS, self.attention)
        values = [cues.waits, theirs, anyone_s, self._log(theirs), self._log(anyone_s)]
        return self._score("wait", self._layers.library.concatenate(values, axis=2), cues.wait_rows)

    def _votes(self, choices: Array, count: int, values: Array) -> Array:
        xp = self._layers.library
        return xp.einsum("qkc,qkv->qcv", xp.eye(count + 1, dtype=xp.float32)[:, :count][choices], values)

    def _log(self, votes: Array) -> Array:
        return self._layers.library.log(votes + _LEAST_VOTE) / 3 + 1

    def _score(self, name: str, values: Array, rows: Array) -> Array:
        layers = self._layers
        hidden = layers.linear(f"{name}.input", values) + layers.embedded(f"{name}.tables", rows)
        return layers.head(name, hidden + layers.linear(f"{name}.context", self._cues.context)[:, None])
