"""The form network: from a song's bars to where its sections begin, what they are called and which are alike.

It keeps a state for each bar and one for each pair of bars. In each round the pairs read their two bars, each bar
reads the pairs that it is in, and dilated convolutions run along the bars. So a boundary that is clear in one verse
is passed on to the others.
"""

from typing import NamedTuple

import numpy as np

from ..events import SECTION_NAMES
from ..models.store import Parameters
from .bars import Bars
from .similarity import network_inputs

NAMES = (*SECTION_NAMES, "")
BAR_WIDTH, PAIR_WIDTH = 32, 16
DILATIONS = ((1, 2), (4, 8), (1, 4))  # of each round's convolutions


class Predictions(NamedTuple):
    boundaries: np.ndarray  # (bars,): the log odds that a section begins with the bar
    names: np.ndarray  # (bars, NAMES): log probabilities
    alike: np.ndarray  # (bars, bars): the probability that two bars are in like sections


def predict(parameters: Parameters, bars: Bars) -> Predictions:
    def linear(name: str, values: np.ndarray) -> np.ndarray:
        weights = parameters.floats(f"{name}.weight", -1, values.shape[-1])
        return np.einsum("...i,oi->...o", values, weights) + parameters.floats(f"{name}.bias", len(weights))

    bar, pair = network_inputs(bars)
    bar, pair = linear("bar_input", bar), np.maximum(linear("pair_input", pair), 0)
    others = 1 - np.eye(bars.size, dtype=np.float32)[..., None]
    for number, dilations in enumerate(DILATIONS):
        name = f"rounds.{number}"
        rows, columns = np.hsplit(linear(f"{name}.ends", bar), 2)
        update = np.maximum(linear(f"{name}.pair", pair) + rows[:, None] + columns, 0) * others
        pair = pair + update
        bar = bar + linear(f"{name}.pooled", np.hstack([update.max(axis=1), update.mean(axis=1)]))
        for place, step in enumerate(dilations):
            padded = np.pad(np.maximum(bar, 0), ((step, step), (0, 0)))
            taps = np.hstack([padded[: -2 * step], padded[step:-step], padded[2 * step :]])
            bar = bar + linear(f"{name}.convolutions.{place}", taps)
    output, alike = linear("bar_output", np.maximum(bar, 0)), linear("pair_output", pair)[..., 0]
    names = output[:, 1:] - np.logaddexp.reduce(output[:, 1:], axis=1, keepdims=True)
    return Predictions(output[:, 0], names, probability(alike + alike.T))


def probability(log_odds: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(log_odds / 2)) / 2
