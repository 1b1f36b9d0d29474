"""Brings a `stage` file of an earlier format up to the present one, in memory."""

from functools import lru_cache

import numpy as np

from .. import store
from ..key import cues
from ..key import network as key_network
from ..store import Parameters
from . import network

_NEVER = -4.0  # log odds at which an alteration is never named, and from which fine-tuning soon recovers
# A key network of format 2 gives the key's probabilities outright. The filter then only smooths them.
_FORMAT_2_INPUTS = [*range(cues.CHROMA.stop), cues.JUMPED, cues.RETUNED]  # its last two were zero in a live song
_FORMAT_2_EVIDENCE, _FORMAT_2_CHANGE = 0.05, -4.0


@lru_cache(4)
def upgraded(parameters: Parameters) -> Parameters:
    if parameters.version == store.FORMAT_VERSION:
        return parameters
    keys = key_weights(store.shipped("stage")) if parameters.version < 2 else _filtering(parameters)
    arrays = parameters.arrays | keys | _without_alterations(parameters)
    return Parameters(parameters.path, arrays | {"version": np.array(store.FORMAT_VERSION)})


def key_weights(parameters: Parameters) -> dict[str, np.ndarray]:
    return {name: array for name, array in parameters.arrays.items() if name.startswith(key_network.PREFIX)}


def _without_alterations(parameters: Parameters) -> dict[str, np.ndarray]:
    """Before format 3, those outputs were never trained."""
    weight = parameters.floats("output.weight", -1, network.OUTPUTS).copy()
    bias = parameters.floats("output.bias", network.OUTPUTS).copy()
    weight[:, network.ALTERATION_OUTPUTS], bias[network.ALTERATION_OUTPUTS] = 0, _NEVER
    return {"output.weight": weight, "output.bias": bias}


def _filtering(parameters: Parameters) -> dict[str, np.ndarray]:
    old = parameters.floats("key.notes.weight", len(_FORMAT_2_INPUTS) + 2, -1)
    notes = np.zeros((cues.INPUTS, old.shape[1]), np.float32)
    notes[_FORMAT_2_INPUTS] = old[:-2]
    logits = np.vstack(
        [
            parameters.floats("key.output.weight", -1, key_network.OUTPUTS),
            parameters.floats("key.output.bias", key_network.OUTPUTS),
        ]
    )[:, :2]
    output = np.zeros((len(logits), key_network.OUTPUTS), np.float32)
    for columns in (key_network.LIVE, key_network.OFFLINE):
        output[:, columns.evidence], output[:, columns.entry] = _FORMAT_2_EVIDENCE * logits, logits
        output[-1, [columns.modulation, key_network.NEW_SONG]] = _FORMAT_2_CHANGE
    return {"key.notes.weight": notes, "key.output.weight": output[:-1], "key.output.bias": output[-1]}
