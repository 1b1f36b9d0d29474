"""The key network, shared by training and inference. models/layers.py describes its layers.

It steers a hidden Markov model over the 24 keys. At each step it gives the chance that a new song has just begun, the
chance that the same song has changed key, the probability of each key being the one entered, and the step's log
evidence for each key. With `change` as the chance of either event:

    belief = ((1 - change) * belief + change * entry) * exp(evidence), normalised

So the belief, and not the network, adds up a whole song. The network is trained through this recursion.
"""

from typing import NamedTuple

import numpy as np

from ..._ext.nn.network import Network
from ..layers import read_layers
from ..store import Parameters
from . import cues

PREFIX = "key."
OUTPUTS = 16  # the least that the kernels take


class Columns(NamedTuple):
    """Where a filter's terms lie among a root's outputs. A pair is the major key and the minor."""

    evidence: slice
    entry: slice  # logits
    modulation: int  # log odds, averaged over the roots


LIVE = Columns(slice(0, 2), slice(2, 4), 4)
OFFLINE = Columns(slice(5, 7), slice(7, 9), 9)  # trained for the forward-backward algorithm
NEW_SONG = 10  # log odds, averaged over the roots, for both filters


def build(parameters: Parameters) -> Network:
    return Network(*read_layers(parameters, PREFIX, cues.INPUTS, OUTPUTS))


def by_key(pairs: np.ndarray) -> np.ndarray:
    """Turn (steps, 12, 2) into (steps, 24)."""
    return pairs.swapaxes(1, 2).reshape(-1, 24)


def _softmax(pairs: np.ndarray) -> np.ndarray:
    logits = by_key(pairs).astype(float)
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def smoothed(output: np.ndarray) -> np.ndarray:
    """Return (steps, 24): each key's probability given the whole of the network's output (steps, 12, OUTPUTS)."""
    evidence, entry = _softmax(output[..., OFFLINE.evidence]), _softmax(output[..., OFFLINE.entry])
    odds = np.exp(output[..., [OFFLINE.modulation, NEW_SONG]].mean(axis=1, dtype=float))
    change = 1 - 1 / (1 + odds).prod(axis=1, keepdims=True)
    stays, enters = (1 - change) * evidence, change * entry * evidence
    beliefs, belief, future = np.empty_like(evidence), np.full(24, 1 / 24), np.ones(24)
    for step in range(len(beliefs)):
        belief = stays[step] * belief + enters[step]
        beliefs[step] = belief = belief / belief.sum()
    for step in reversed(range(len(beliefs))):
        beliefs[step] *= future
        future = stays[step] * future + enters[step] @ future
        future /= future.max()
    return beliefs / beliefs.sum(axis=1, keepdims=True)
