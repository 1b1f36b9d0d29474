# Part of network.pyx and step_network.pyx: layers whose weights are shared across the twelve roots.

from libc.string cimport memcpy

include "weights.pxi"


cdef class Layer:
    """Maps twelve rows of `inputs` values to twelve rows of `width`, which it owns as `out`."""

    cdef Weights weights
    cdef float[::1] bias, out
    cdef int inputs, width

    def __init__(self, weight, bias):
        self.weights, self.bias = Weights(weight), aligned(bias)
        self.inputs, self.width = weight.shape
        self.out = aligned(np.zeros(12 * self.width))

    cdef float *dense(self, const float *x, bint relu) noexcept nogil:
        rt.matmul12(x, &self.weights.matrix, &self.bias[0], &self.out[0], relu)
        return &self.out[0]


cdef class Circular:
    """The same, but each row sees all twelve."""

    cdef float[::1] weight, bias, out, forward, inverse, spectrum, mixed
    cdef int inputs, width

    def __init__(self, basis, weight, bias):
        self.weight, self.bias = aligned(weight), aligned(bias)
        self.width = len(bias)
        self.inputs = weight.size // self.width // 12
        self.forward, self.inverse = aligned(basis), aligned(basis.T)
        self.spectrum, self.mixed = aligned(np.zeros(12 * self.inputs)), aligned(np.zeros(12 * self.width))
        self.out = aligned(np.zeros(12 * self.width))

    cdef float *step(self, const float *x) noexcept nogil:
        cdef int pair, k = self.inputs, n = self.width
        cdef rt_matrix rows = rt_matrix(x, 12, k, k, RT_PAD), mixed = rt_matrix(&self.mixed[0], 12, n, n, RT_PAD)
        rt.matmul12(&self.forward[0], &rows, NULL, &self.spectrum[0], False)
        for pair in range(6):
            rt.mix_pair(
                &self.spectrum[2 * pair * k], &self.weight[2 * pair * k * n], k, n, pair > 0, &self.mixed[2 * pair * n]
            )
        rt.matmul12(&self.inverse[0], &mixed, &self.bias[0], &self.out[0], True)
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
