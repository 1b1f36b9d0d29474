"""The networks of live prediction, and their shipped weights.

The prediction network says which chord comes next, and then how long the wait for that chord is. Attention weighs the
matches' votes. Each candidate's votes are joined to what the corpora say of progressions and of chord lengths. One set
of weights scores every candidate, so a transposed song gives transposed predictions. ext/form/network.pyx runs it.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from ...models import store

HEADS = 4
Array = Any  # NumPy's, or in training PyTorch's


class Layers:
    """Named weights."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self.weights = weights

    def linear(self, name: str, values: Array) -> Array:
        return np.einsum("...i,oi->...o", values, self.weights[f"{name}.weight"]) + self.weights[f"{name}.bias"]

    def relu(self, values: Array) -> Array:
        return np.maximum(values, 0)

    def head(self, name: str, values: Array) -> Array:
        """Return one logit for each item."""
        hidden = self.relu(self.linear(f"{name}.hidden", self.relu(values)))
        return self.linear(f"{name}.output", hidden)[..., 0]


@cache
def shipped_layers() -> Layers:
    parameters = store.shipped("progressions")
    arrays = {name: array for name, array in parameters.arrays.items() if "." in name}
    return Layers({name: parameters.floats(name, *array.shape) for name, array in arrays.items()})
