# Part of the networks: weights as the kernels read them.

from kernels cimport RT_PAD, rt, rt_matrix, rt_product, rt_select

from functools import lru_cache

import numpy as np

rt_select()

include "simd/aligned.pxi"


cdef class Weights:
    """A matrix (inputs, outputs) and its bias, as kernels.h describes them. Zeros fill up the last panel."""

    cdef short[::1] values
    cdef float[::1] steps, bias
    cdef rt_matrix matrix

    def __init__(self, weight, bias):
        rows, width = weight.shape
        columns = width + -width % RT_PAD
        padded = np.pad(weight, ((0, rows % 2), (0, columns - width)))
        sizes = np.abs(padded)
        steps = np.maximum(sizes.sum(axis=0) / (65535 - rows), sizes.max(axis=0) / 32767) + np.float32(1e-20)
        panels = np.rint(padded / steps).reshape(len(padded) // 2, 2, -1, RT_PAD).transpose(2, 0, 3, 1)
        self.values, self.steps = aligned(panels, np.int16), aligned(steps)
        self.bias = aligned(np.pad(bias, (0, columns - len(bias))))
        self.matrix = rt_matrix(&self.values[0], &self.steps[0], &self.bias[0], rows, columns)

    cdef void multiply(self, const short *x, int rows, float step, bint relu, float *out) noexcept nogil:
        cdef rt_product product = rt_product(x, rows, step, &self.matrix, relu, out)
        rt.multiply(&product)


def weights_of(weight, bias):
    """Return `Weights`, which all streams share: rounding them takes as long as analysing ten seconds."""
    return _shared(np.asarray(weight, np.float32).tobytes(), len(weight), np.asarray(bias, np.float32).tobytes())


@lru_cache(64)
def _shared(weight, rows, bias):
    return Weights(np.frombuffer(weight, np.float32).reshape(rows, -1), np.frombuffer(bias, np.float32))
