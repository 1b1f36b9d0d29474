"""Inference for the `stage` network. rtharmony/models/network.py describes the layers and checks their shapes."""

from kernels cimport rt, rt_select
from libc.string cimport memcpy

import numpy as np

rt_select()

include "aligned.pxi"


cdef class Layer:
    """Maps twelve rows of `inputs` values to twelve rows of `width`, which it owns as `out`."""

    cdef float[::1] weight, bias, out
    cdef int inputs, width

    def __init__(self, weight, bias):
        self.weight, self.bias = aligned(weight), aligned(bias)
        self.width = len(bias)
        self.inputs = weight.size // self.width
        self.out = aligned(np.zeros(12 * self.width))

    cdef float *dense(self, const float *x, bint relu) noexcept nogil:
        rt.matmul12(x, &self.weight[0], self.inputs, &self.bias[0], self.width, &self.out[0], relu)
        return &self.out[0]


cdef class Circular(Layer):
    cdef float[::1] forward, inverse, spectrum, mixed

    def __init__(self, basis, weight, bias):
        super().__init__(weight, bias)
        self.inputs //= 12
        self.forward, self.inverse = aligned(basis), aligned(basis.T)
        self.spectrum, self.mixed = aligned(np.zeros(12 * self.inputs)), aligned(np.zeros(12 * self.width))

    cdef float *step(self, const float *x) noexcept nogil:
        cdef int pair, k = self.inputs, n = self.width
        rt.matmul12(&self.forward[0], x, 12, NULL, k, &self.spectrum[0], False)
        for pair in range(6):
            rt.mix_pair(
                &self.spectrum[2 * pair * k], &self.weight[2 * pair * k * n], k, n, pair > 0, &self.mixed[2 * pair * n]
            )
        rt.matmul12(&self.inverse[0], &self.mixed[0], 12, &self.bias[0], n, &self.out[0], True)
        return &self.out[0]


cdef inline void place(const float *rows, int width, float *joined, int joined_width) noexcept nogil:
    """Copy twelve rows into columns of a wider matrix."""
    cdef int root
    for root in range(12):
        memcpy(joined + root * joined_width, rows + root * width, width * sizeof(float))


cdef class Lstm(Layer):
    cdef float[::1] joined, cell, hidden
    cdef int units

    def __init__(self, weight, bias):
        super().__init__(weight, bias)
        self.units = self.width // 4
        self.joined = aligned(np.zeros(12 * self.inputs))
        self.cell, self.hidden = aligned(np.zeros(12 * self.units)), aligned(np.zeros(12 * self.units))

    def forget(self):
        self.cell[:] = 0
        self.hidden[:] = 0

    cdef float *step(self, const float *x) noexcept nogil:
        cdef int root, n = self.units
        place(x, self.inputs - n, &self.joined[0], self.inputs)
        place(&self.hidden[0], n, &self.joined[self.inputs - n], self.inputs)
        cdef const float *gates = self.dense(&self.joined[0], False)
        for root in range(12):
            rt.lstm_cell(gates + root * self.width, n, &self.cell[root * n], &self.hidden[root * n])
        return &self.hidden[0]


cdef class Network:
    """Holds the weights and the recurrent state of one stream."""

    cdef Layer notes, output
    cdef Circular first, second, context
    cdef Lstm memory, last
    cdef float[::1] joined

    def __init__(self, basis, notes, first, second, memory, context, last, output):
        self.notes, self.output = Layer(*notes), Layer(*output)
        self.first, self.second = Circular(basis, *first), Circular(basis, *second)
        self.context = Circular(basis, *context)
        self.memory, self.last = Lstm(*memory), Lstm(*last)
        self.joined = aligned(np.zeros(12 * self.output.inputs))

    def forget(self):
        self.memory.forget()
        self.last.forget()

    def run(self, const float[:, :, ::1] features, float[:, :, ::1] out):
        """Advance by the frames of `features` (frames, 12, inputs), writing `out` (frames, 12, outputs)."""
        cdef Py_ssize_t i
        if features.shape[1] != 12 or features.shape[2] != self.notes.inputs:
            raise ValueError("the features do not fit this network")
        if out.shape[0] < features.shape[0] or out.shape[1] != 12 or out.shape[2] != self.output.width:
            raise ValueError("the output array does not fit this network")
        for i in range(features.shape[0]):
            memcpy(&out[i, 0, 0], self.step(&features[i, 0, 0]), 12 * self.output.width * sizeof(float))

    cdef float *step(self, const float *x) noexcept nogil:
        cdef int i, width = self.output.inputs
        cdef float *notes = self.notes.dense(x, True)
        cdef float *mixed = self.second.step(self.first.step(notes))
        for i in range(12 * self.notes.width):
            mixed[i] += notes[i]
        cdef float *memory = self.memory.step(mixed)
        cdef float *context = self.context.step(memory)
        place(memory, self.memory.units, &self.joined[0], width)
        place(context, self.context.width, &self.joined[self.memory.units], width)
        place(self.last.step(context), self.last.units, &self.joined[width - self.last.units], width)
        return self.output.dense(&self.joined[0], False)
