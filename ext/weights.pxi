# Part of the networks: weights as the kernels read them.

from kernels cimport RT_PAD, rt, rt_matrix, rt_select

import numpy as np

rt_select()

include "aligned.pxi"


cdef class Weights:
    """A matrix (inputs, outputs) in panels. Columns of zeros fill up the last."""

    cdef float[::1] values
    cdef rt_matrix matrix

    def __init__(self, weight):
        padded = np.pad(weight, ((0, 0), (0, -weight.shape[1] % RT_PAD)))
        rows, columns = padded.shape
        self.values = aligned(padded.reshape(rows, -1, RT_PAD).swapaxes(0, 1))
        self.matrix = rt_matrix(&self.values[0], rows, columns, RT_PAD, rows * RT_PAD)
