"""The layout of the `stage` network, shared by training and inference. models/layers.py describes the layers.

For each root, the output has 16 values for each *head*, and then a last block of 16. A head describes the frame
LOOK_AHEADS[head] hops before the newest. Its values: 13 qualities, no chord, bass, change. No chord and change are
averaged over the roots. Change is only a training target: it does not help the decoder.

The last block has a score for the major and the minor key. Then, for each of ALTERATION_LOOK_AHEADS, it has the log
odds of each of the ALTERATIONS, given that the chord has this root.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._ext.nn.network import Network
from ..layers import read_layers
from ..store import Parameters

INPUTS = 56
BITS = 8  # of its products; docs/performance.md gives what that costs
LOOK_AHEADS = (0, 1, 2, 3, 5, 9)
HEAD_SIZE, NO_CHORD_OUTPUT = 16, 13
KEY_OUTPUT = HEAD_SIZE * len(LOOK_AHEADS)
OUTPUTS = KEY_OUTPUT + 16
ALTERATIONS = ("ninth", "no third", "seventh over a suspended fourth")
ALTERATION_LOOK_AHEADS = (1, 5, 9)
ALTERATION_OUTPUTS = KEY_OUTPUT + 2 + np.arange(9).reshape(len(ALTERATION_LOOK_AHEADS), len(ALTERATIONS))


def build(parameters: Parameters, heads: Sequence[int] = range(len(LOOK_AHEADS)), bits: int = BITS) -> Network:
    """Return the chord network, computing only these heads, in this order, and then the last block."""
    return Network(*_layers(parameters, tuple(heads)), bits=bits)


@lru_cache(16)
def _layers(parameters: Parameters, heads: tuple[int, ...]) -> list[tuple[np.ndarray, np.ndarray]]:
    *hidden, (weight, bias) = read_layers(parameters, "", INPUTS, OUTPUTS)
    columns = np.arange(OUTPUTS).reshape(-1, HEAD_SIZE)[[*heads, -1]].ravel()
    return [*hidden, (weight[:, columns], bias[columns])]


def alterations(heads: np.ndarray, look_ahead: int) -> np.ndarray:
    """Return a view (frames, ALTERATIONS * 12) of an acoustic model's heads: those that go best with a look-ahead."""
    first = ALTERATION_OUTPUTS[np.abs(np.subtract(ALTERATION_LOOK_AHEADS, look_ahead)).argmin(), 0] - KEY_OUTPUT
    return heads[:, -1, 12 * first : 12 * (first + len(ALTERATIONS))]
