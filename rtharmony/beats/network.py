"""The layout of the `beats` network, shared by training and inference.

It is a stack of residual convolutions over time, each with three taps `spacing` frames apart:

    x = dense(input)
    x = x + dense(relu(x) at the three taps)    for each layer
    evidence = dense(relu(x))                   after the live layers, and again after the offline ones

A centred layer looks one tap ahead, and so delays the stream by its spacing. The others look only back.
rtharmony/beats/hmm.py lists the evidence.
"""

from functools import lru_cache
from typing import Any, NamedTuple

from .._ext.beats.network import BeatNetwork
from ..models.store import Parameters
from .hmm import OUTPUTS
from .onsets import INPUTS


class Layer(NamedTuple):
    spacing: int
    centred: bool


WIDTH = 64  # of a new network; a stored one may have any
LIVE_LAYERS = (*(Layer(n, True) for n in (1, 2, 4)), *(Layer(n, False) for n in (8, 16, 32, 5, 11, 23, 53)))
OFFLINE_LAYERS = tuple(Layer(n, True) for n in (7, 19, 45, 79))
LAYERS = LIVE_LAYERS + OFFLINE_LAYERS


def delay_frames(offline: bool) -> int:
    return sum(layer.spacing for layer in (LAYERS if offline else LIVE_LAYERS) if layer.centred)


def build(parameters: Parameters, offline: bool) -> BeatNetwork:
    return BeatNetwork(*_layers(parameters, offline))


@lru_cache(4)
def _layers(parameters: Parameters, offline: bool) -> tuple[Any, ...]:
    width = len(parameters.floats("entry.bias", -1))
    weights = parameters.floats("layers.weight", len(LAYERS), 3 * width, width)
    biases = parameters.floats("layers.bias", len(LAYERS), width)
    layers, head = (LAYERS, "offline") if offline else (LIVE_LAYERS, "live")
    return (
        (parameters.floats("entry.weight", INPUTS, width), parameters.floats("entry.bias", width)),
        [(weights[n], biases[n], layer.spacing, layer.centred) for n, layer in enumerate(layers)],
        (parameters.floats(f"{head}.weight", width, OUTPUTS), parameters.floats(f"{head}.bias", OUTPUTS)),
    )
