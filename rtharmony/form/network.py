"""The form networks: from a song's bars, or its sections, to where sections begin, their names and which are alike.

Both have one design. It keeps a state for each item, a bar or a section, and one for each pair of items. In each round
the pairs read their two items, each item reads the pairs that it is in, and dilated convolutions run along the items.
So a boundary that is clear in one verse is passed on to the others.
"""

from typing import NamedTuple

import numpy as np

from ..events import SECTION_NAMES
from ..models.store import Parameters

NAMES = (*SECTION_NAMES, "")
# For each network, the dilations of each round's convolutions.
DILATIONS = {"bars": ((1, 2), (4, 8), (1, 4)), "sections": ((1,), (1,), (1,))}


class Inputs(NamedTuple):
    items: np.ndarray  # (items, values)
    pairs: np.ndarray  # (items, items, values)


class Predictions(NamedTuple):
    boundaries: np.ndarray  # (items,): the log odds that a section begins with the item
    names: np.ndarray  # (items, NAMES): log probabilities
    alike: np.ndarray  # (items, items): the probability that two items are in like sections


def predict(parameters: Parameters, network: str, inputs: Inputs) -> Predictions:
    def linear(name: str, values: np.ndarray) -> np.ndarray:
        weights = parameters.floats(f"{network}.{name}.weight", -1, values.shape[-1])
        return np.einsum("...i,oi->...o", values, weights) + parameters.floats(f"{network}.{name}.bias", len(weights))

    item, pair = linear("item_input", inputs.items), np.maximum(linear("pair_input", inputs.pairs), 0)
    others = 1 - np.eye(len(item), dtype=np.float32)[..., None]
    for number, dilations in enumerate(DILATIONS[network]):
        name = f"rounds.{number}"
        rows, columns = np.hsplit(linear(f"{name}.ends", item), 2)
        update = np.maximum(linear(f"{name}.pair", pair) + rows[:, None] + columns, 0) * others
        pair = pair + update
        item = item + linear(f"{name}.pooled", np.hstack([update.max(axis=1), update.mean(axis=1)]))
        for place, step in enumerate(dilations):
            padded = np.pad(np.maximum(item, 0), ((step, step), (0, 0)))
            taps = np.hstack([padded[: -2 * step], padded[step:-step], padded[2 * step :]])
            item = item + linear(f"{name}.convolutions.{place}", taps)
    output, alike = linear("item_output", np.maximum(item, 0)), linear("pair_output", pair)[..., 0]
    names = output[:, 1:] - np.logaddexp.reduce(output[:, 1:], axis=1, keepdims=True)
    return Predictions(output[:, 0], names, probability(alike + alike.T))


def probability(log_odds: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(log_odds / 2)) / 2
