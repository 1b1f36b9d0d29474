"""The layers that the chord network and the key scorer share, and their stored weights.

All weights are shared across the twelve roots, so a transposed input gives a transposed output:

    notes   = relu(dense(input))
    mixed   = notes + relu(circular2(relu(circular1(notes))))
    memory  = lstm1(mixed)
    context = relu(circular3(memory))
    output  = dense([memory, context, lstm2(context)])

A circular layer is y[r] = sum over d of x[(r + d) % 12] @ weight[d]. It is computed on the roots' Fourier
transform, with a sixth of the multiplications.
"""

from functools import lru_cache

import numpy as np

from .store import Parameters


def fourier_basis() -> np.ndarray:
    """Return the orthonormal real transform (12, 12), in pairs of rows: (mean, alternation), then (cos, -sin)."""
    angle = 2 * np.pi * np.arange(1, 6)[:, None] * np.arange(12) / 12
    pairs = np.stack([np.cos(angle), -np.sin(angle)], axis=1).reshape(10, 12) / 6**0.5
    return np.vstack([np.array([np.ones(12), np.cos(np.pi * np.arange(12))]) / 12**0.5, pairs])


def weight_transform() -> np.ndarray:
    """Return the (12, 12) matrix that takes a circular layer's taps to the factors for each pair of rows."""
    return fourier_basis() * np.array([12**0.5] * 2 + [6**0.5, -(6**0.5)] * 5)[:, None]


@lru_cache(8)
def read_layers(
    parameters: Parameters, prefix: str, width_in: int, width_out: int
) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
    """Check the shapes of stored weights and pack them for the kernels."""

    def layer(name: str, *inputs: int) -> tuple[np.ndarray, np.ndarray]:
        weight = parameters.floats(f"{prefix}{name}.weight", *inputs, -1)
        if weight.shape[-1] % 16:
            raise parameters.damaged(f"the width of {prefix}{name} is not a multiple of 16")
        return weight, parameters.floats(f"{prefix}{name}.bias", weight.shape[-1])

    def circular(name: str, inputs: int) -> tuple[np.ndarray, np.ndarray]:
        weight, bias = layer(name, 12, inputs)
        factors = np.einsum("kd,dio->kio", weight_transform(), weight).reshape(6, 2, inputs, -1)
        return np.ascontiguousarray(factors.swapaxes(1, 2), np.float32), bias

    def lstm(name: str, inputs: int) -> tuple[np.ndarray, np.ndarray]:
        width = len(parameters.floats(f"{prefix}{name}.bias", -1)) // 4
        if width % 16:
            raise parameters.damaged(f"the width of {prefix}{name} is not a multiple of 16")
        return layer(name, inputs + width)

    notes = layer("notes", width_in)
    first = circular("circular1", len(notes[1]))
    second = circular("circular2", len(first[1]))
    memory = lstm("lstm1", len(notes[1]))
    context = circular("circular3", len(memory[1]) // 4)
    last = lstm("lstm2", len(context[1]))
    output = layer("output", len(memory[1]) // 4 + len(context[1]) + len(last[1]) // 4)
    if len(second[1]) != len(notes[1]) or len(output[1]) != width_out:
        raise parameters.damaged("its layers do not fit together")
    return notes, first, second, memory, context, last, output
