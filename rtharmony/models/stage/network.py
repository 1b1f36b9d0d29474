"""The layout of the `stage` network, shared by training and inference. models/layers.py describes the layers.

For each root, the output has 16 values for each *head*, then a score for the major and the minor key. A head
describes the frame LOOK_AHEADS[head] hops before the newest. Its values: 13 qualities, no chord, bass, change.
No chord and change are averaged over the roots. Change is only a training target: it did not help the decoder.
"""

from collections.abc import Sequence

import numpy as np

from ..._ext.nn.network import Network
from ..layers import fourier_basis, read_layers
from ..store import Parameters

INPUTS = 56
LOOK_AHEADS = (0, 1, 2, 3, 5, 9)
HEAD_SIZE, NO_CHORD_OUTPUT = 16, 13
KEY_OUTPUT = HEAD_SIZE * len(LOOK_AHEADS)
OUTPUTS = KEY_OUTPUT + 16


def build(parameters: Parameters, heads: Sequence[int] = range(len(LOOK_AHEADS))) -> Network:
    """Return the chord network, computing only these heads, in this order, and then the keys."""
    *hidden, (weight, bias) = read_layers(parameters, "", INPUTS, OUTPUTS)
    columns = np.arange(OUTPUTS).reshape(-1, HEAD_SIZE)[[*heads, -1]].ravel()
    return Network(fourier_basis(), *hidden, (weight[:, columns], bias[columns]))
