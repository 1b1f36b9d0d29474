"""The layout of the `clavier` network, shared by training and inference. Its layers are those of models/layers.py.

It takes one step of midi/roll.py at a time, and its weights are shared across the twelve roots:

    notes   = relu(dense(step))
    mixed   = notes + relu(circular2(relu(circular1(notes))))
    memory  = lstm(mixed)
    context = relu(circular3(memory))
    summary = [memory + context, lstm2(memory + context)]
    first   = dense(summary)

That is the first pass. Two look-aheads each add a correction to it: `soon` sees the next moments, and `whole` sees
an LSTM that has run over `mixed + context` backwards from the end of the file.

    look       = relu(dense([summary, extra]))
    correction = dense([look, relu(circular(look))])

For each root the output has 17 values: 13 qualities, no chord (averaged over the roots), the bass, and the major and
the minor key.
"""

from functools import lru_cache

import numpy as np

from ..._ext.clavier.network import StepNetwork
from ..._ext.clavier.roll import AHEAD_FEATURES, STEP_FEATURES
from ..layers import weight_transform
from ..store import Parameters

WIDTH = 48
OUTPUTS, NO_CHORD_OUTPUT, BASS_OUTPUT, KEY_OUTPUTS = 17, 13, 14, slice(15, 17)
_LANES = 16  # the kernels take widths that are multiples of this


@lru_cache(4)
def _layers(parameters: Parameters) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Check the shapes of stored weights and pack them for the kernels."""
    shapes: dict[str, tuple[int, ...]] = {
        "notes": (STEP_FEATURES, WIDTH),
        "lstm": (2 * WIDTH, 4 * WIDTH),
        "lstm2": (2 * WIDTH, 4 * WIDTH),
        "backward": (2 * WIDTH, 4 * WIDTH),
        "soon.look": (2 * WIDTH + AHEAD_FEATURES, WIDTH),
        "whole.look": (3 * WIDTH, WIDTH),
    }
    shapes |= dict.fromkeys(("output", "soon.output", "whole.output"), (2 * WIDTH, OUTPUTS))
    shapes |= dict.fromkeys(
        ("circular1", "circular2", "circular3", "soon.circular", "whole.circular"), (12, WIDTH, WIDTH)
    )
    layers = {}
    for name, shape in shapes.items():
        weight = parameters.floats(f"{name}.weight", *shape)
        if "circular" in name:
            weight = np.einsum("kd,dio->kio", weight_transform(), weight).reshape(6, 2, WIDTH, WIDTH).swapaxes(1, 2)
        bias = parameters.floats(f"{name}.bias", shape[-1])
        if unused := -len(bias) % _LANES:
            weight, bias = np.pad(weight, ((0, 0), (0, unused))), np.pad(bias, (0, unused))
        layers[name] = np.ascontiguousarray(weight, np.float32), bias
    return layers


def build(parameters: Parameters) -> StepNetwork:
    return StepNetwork(_layers(parameters))
