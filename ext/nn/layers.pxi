# Part of network.pyx and clavier/network.pyx: layers whose weights are shared across the twelve roots.

from libc.string cimport memset

include "weights.pxi"


cdef class Layer:
    """Maps twelve rows of `inputs` values to twelve rows of `width`, which it owns as `out`."""

    cdef Weights weights
    cdef Rounded rounded
    cdef float[::1] out
    cdef int inputs, width

    def __init__(self, weight, bias, int bits=16):
        self.inputs, self.width = weight.shape
        self.weights, self.rounded = shared(Weights, weight, bias, bits), Rounded(12, self.inputs, bits)
        self.out = aligned_zeros(12 * self.width)

    cdef float *dense(self, const float *x, bint relu) noexcept nogil:
        self.rounded.take(x)
        self.rounded.multiply(self.weights, RT_RECTIFY if relu else 0, &self.out[0])
        return &self.out[0]


def circular_weights(weight, bias, int bits):
    scales = np.float32([1.0 / 12] + [1.0 / 6] * 5)[:, None, None]  # the kernels' transforms are not normalised
    return [Weights(matrix, np.zeros(2 * len(bias)), bits) for matrix in scales * weight.reshape(6, -1, 2 * len(bias))]


cdef class Circular:
    """The same, but each row sees all twelve. `weight` is (6 pairs of the transform's rows, inputs, 2, width)."""

    cdef list pairs
    cdef const rt_matrix *matrices[6]
    cdef Rounded rounded
    cdef float[::1] bias, out, spectrum, products
    cdef int inputs, width

    def __init__(self, weight, bias, int bits=16):
        self.bias, self.width = aligned(bias), len(bias)
        self.inputs = weight.size // self.width // 12
        self.pairs = shared(circular_weights, weight, bias, bits)
        for pair in range(6):
            self.matrices[pair] = &(<Weights>self.pairs[pair]).matrix
        self.rounded = Rounded(12, self.inputs, bits)
        self.spectrum, self.products = aligned_zeros(12 * self.inputs), aligned_zeros(24 * self.width)
        self.out = aligned_zeros(12 * self.width)

    cdef float *step(self, const float *x) noexcept nogil:
        cdef rt_product product = rt_product(&self.rounded.rounded, 0, 2, NULL, 0, NULL)
        cdef int pair
        rt.dft12(x, self.inputs, &self.spectrum[0])
        self.rounded.take(&self.spectrum[0])
        for pair in range(6):
            product.first, product.b, product.out = 2 * pair, self.matrices[pair], &self.products[4 * pair * self.width]
            rt.multiply(&product)
        rt.inverse_dft12(&self.products[0], self.width, &self.bias[0], &self.out[0])
        return &self.out[0]


def lstm_weights(weight, bias, int bits):
    units = len(bias) // 4
    scales = np.repeat(np.float32([1, 1, 2, 1] / -np.log(2)), units)  # as the kernel wants its gates
    return [Weights(part, bias * scales, bits) for part in np.split(weight * scales, [len(weight) - units])]


cdef class Lstm:
    """Its input and its own last output differ in size, so each is rounded by itself. Others may read both."""

    cdef Weights entering, recurring
    cdef Rounded rounded_input, rounded_output
    cdef float[::1] gates, cell, hidden
    cdef int units

    def __init__(self, weight, bias, int bits=16):
        self.units = len(bias) // 4
        self.entering, self.recurring = shared(lstm_weights, weight, bias, bits)
        self.rounded_input = Rounded(12, len(weight) - self.units, bits)
        self.rounded_output = Rounded(12, self.units, bits)
        self.gates = aligned_zeros(12 * len(bias))
        self.cell, self.hidden = aligned_zeros(12 * self.units), aligned_zeros(12 * self.units)
        self.forget()

    cdef void forget(self) noexcept nogil:
        memset(&self.cell[0], 0, 12 * self.units * sizeof(float))
        memset(&self.hidden[0], 0, 12 * self.units * sizeof(float))
        self.rounded_output.take(&self.hidden[0])

    cdef float *step(self, const float *x) noexcept nogil:
        self.rounded_input.take(x)
        self.rounded_input.multiply(self.entering, 0, &self.gates[0])
        self.rounded_output.multiply(self.recurring, RT_ADD, &self.gates[0])
        rt.lstm_cells(&self.gates[0], 12, self.units, &self.cell[0], &self.hidden[0])
        self.rounded_output.take(&self.hidden[0])
        return &self.hidden[0]
