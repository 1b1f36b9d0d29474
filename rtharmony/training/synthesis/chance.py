"""Random choices that return plain Python values, quicker than Generator.choice."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

from numpy.random import Generator

T = TypeVar("T")


def pick(rng: Generator, options: Sequence[T]) -> T:
    return options[int(rng.random() * len(options))]


def weighted(rng: Generator, weights: Mapping[T, float]) -> T:
    left = rng.random() * sum(weights.values())
    for option, weight in weights.items():
        if (left := left - weight) <= 0:
            return option
    return next(iter(weights))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))
