# Part of the networks: weights and inputs as the kernels read them. ext/simd/kernels.h has the layouts and bounds.

from kernels cimport RT_ADD, RT_PAD, RT_RECTIFY, rt, rt_matrix, rt_product, rt_rounded, rt_select
from libc.string cimport memcpy

import numpy as np

rt_select()

include "simd/aligned.pxi"

cdef int MOST_PREPARED = 128
cdef double WEIGHTS_NORM = 178  # of half a column of bytes: about the root of the bound, which inputs share


cdef int shortfall(int count, int multiple):
    return (multiple - count % multiple) % multiple


def share_of_bounds(weight):
    """Return for each column how far it goes towards the nearest bound on bytes."""
    pairs = weight.reshape(-1, 2, 2, weight.shape[1])  # quads, halves, the two of a pair, columns
    most = np.maximum(pairs.clip(0).sum(axis=2), -pairs.clip(None, 0).sum(axis=2)).max(axis=(0, 1))
    return np.maximum(most / 127, np.sqrt(np.square(pairs).sum(axis=(0, 2))).max(axis=0) / WEIGHTS_NORM)


def with_even_errors(values):
    """Round so that each column's errors cancel. Inputs tend to share a sign, and would otherwise add them up."""
    rounded = np.rint(values)
    surplus = np.rint((rounded - values).sum(axis=0))
    ranks = np.argsort(np.argsort((values - rounded) * np.sign(surplus), axis=0, kind="stable"), axis=0)
    return rounded - np.sign(surplus) * (ranks < np.abs(surplus))


def in_bytes(weight):
    """Return whole numbers, and each column's step."""
    steps = share_of_bounds(weight) + 1e-20
    while (too_large := share_of_bounds(rounded := with_even_errors(weight / steps)) > 1).any():
        steps[too_large] *= 1.01
    return rounded, steps


def in_words(weight):
    sizes = np.abs(weight)
    steps = np.maximum(sizes.sum(axis=0) / (65535 - len(weight)), sizes.max(axis=0) / 32767) + np.float32(1e-20)
    return np.rint(weight / steps), steps


cdef class Weights:
    """A matrix (inputs, outputs) and its bias, rounded to 8 or 16 bits. Zeros fill up the last quad and panel."""

    cdef unsigned char[::1] values
    cdef short[::1] sums
    cdef float[::1] steps, bias
    cdef rt_matrix matrix

    def __init__(self, weight, bias, int bits):
        padded = np.pad(weight, ((0, shortfall(len(weight), 4)), (0, shortfall(len(bias), RT_PAD))))
        rows, columns = padded.shape
        rounded, steps = in_bytes(padded) if bits == 8 else in_words(padded)
        dtype, together = (np.int8, 4) if bits == 8 and rt.has_bytes else (np.int16, 2)
        panels = rounded.reshape(-1, together, columns // RT_PAD, RT_PAD).transpose(2, 0, 3, 1)
        self.values, self.steps = aligned(panels, dtype).view(np.uint8), aligned(steps)
        self.sums = aligned(rounded.reshape(-1, 2, 2, columns).sum(axis=(0, 2)).T * (bits == 8), np.int16)
        self.bias = aligned(np.pad(bias, (0, columns - len(bias))))
        self.matrix = rt_matrix(&self.values[0], &self.sums[0], &self.steps[0], &self.bias[0], rows, columns)


cdef dict PREPARED = {}  # by the arrays' identities; each entry holds on to its arrays


def shared(prepare, weight, bias, int bits):
    """Return `prepare(weight, bias, bits)`, which all streams share: rounding takes as long as analysing half a minute.

    The arrays must not change afterwards.
    """
    key = prepare, id(weight), id(bias), bits
    if (entry := PREPARED.get(key)) is None:
        if len(PREPARED) >= MOST_PREPARED:
            PREPARED.clear()
        prepared = prepare(np.asarray(weight, np.float32), np.asarray(bias, np.float32), bits)
        PREPARED[key] = entry = prepared, weight, bias
    return entry[0]


cdef class Rounded:
    """One stream's input to a product: rows of `inputs` values, rounded to 8 or 16 bits."""

    cdef short[::1] values
    cdef float[::1] steps, scratch, padded
    cdef rt_rounded rounded
    cdef int rows, inputs

    def __init__(self, int rows, int inputs, int bits):
        cdef int columns = inputs + shortfall(inputs, 4)
        if bits not in (8, 16):
            raise ValueError(f"products have 8 or 16 bits, not {bits}")
        slack = (columns / 8.0) ** 0.5  # the most that rounding adds to the norm of half a row
        top, norm = (127, 32767 / WEIGHTS_NORM - slack) if bits == 8 else (32767, np.inf)
        self.rows, self.inputs = rows, inputs
        self.values, self.steps = aligned_zeros(rows * columns, np.int16), aligned_zeros(rows)
        self.scratch, self.padded = aligned_zeros(rows * columns), aligned_zeros(rows * columns)
        self.rounded = rt_rounded(
            &self.values[0], &self.steps[0], &self.scratch[0], 1.0 / top**2, 1.0 / norm**2, columns,
            bits == 8 and rt.has_bytes,
        )

    cdef void take(self, const float *x) noexcept nogil:
        cdef int row, columns = self.rounded.columns
        if columns != self.inputs:
            for row in range(self.rows):
                memcpy(&self.padded[row * columns], x + row * self.inputs, self.inputs * sizeof(float))
            x = &self.padded[0]
        rt.round_rows(x, self.rows, &self.rounded)

    cdef void multiply(self, Weights weights, int mode, float *out) noexcept nogil:
        cdef rt_product product = rt_product(&self.rounded, 0, self.rows, &weights.matrix, mode, out)
        rt.multiply(&product)
