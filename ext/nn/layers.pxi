# Part of network.pyx and clavier/network.pyx: layers whose weights are shared across the twelve roots.

from libc.string cimport memcpy, memset

include "weights.pxi"


cdef class Layer:
    """Maps twelve rows of `inputs` values to twelve rows of `width`, which it owns as `out`."""

    cdef Weights weights
    cdef float[::1] out
    cdef short[::1] rounded
    cdef int inputs, width

    def __init__(self, weight, bias):
        self.weights = weights_of(weight, bias)
        self.inputs, self.width = weight.shape
        self.rounded = aligned(np.zeros(12 * self.inputs + 1), np.int16)
        self.out = aligned(np.zeros(12 * self.width))

    cdef float *dense(self, const float *x, bint relu) noexcept nogil:
        self.write(x, relu, &self.out[0])
        return &self.out[0]

    cdef void write(self, const float *x, bint relu, float *out) noexcept nogil:
        self.weights.multiply(&self.rounded[0], 12, rt.quantise(x, 12 * self.inputs, &self.rounded[0]), relu, out)


cdef class Circular:
    """The same, but each row sees all twelve. `weight` is (6 pairs of the transform's rows, inputs, 2, width)."""

    cdef list pairs
    cdef const rt_matrix *matrices[6]
    cdef float[::1] bias, out, forward, inverse, spectrum, mixed
    cdef short[::1] rounded, crossed
    cdef int inputs, width

    def __init__(self, basis, weight, bias):
        self.bias, self.width = aligned(bias), len(bias)
        self.inputs = weight.size // self.width // 12
        factors = weight.reshape(6, self.inputs, 2, self.width).swapaxes(1, 2).reshape(6, -1, self.width)
        self.pairs = [weights_of(matrix, np.zeros(self.width)) for matrix in factors]
        for pair in range(6):
            self.matrices[pair] = &(<Weights>self.pairs[pair]).matrix
        self.forward, self.inverse = aligned(basis), aligned(basis.T)
        self.spectrum, self.mixed = aligned(np.zeros(12 * self.inputs)), aligned(np.zeros(12 * self.width))
        self.rounded, self.crossed = [aligned(np.zeros(rows * self.inputs), np.int16) for rows in (12, 24)]
        self.out = aligned(np.zeros(12 * self.width))

    cdef float *step(self, const float *x) noexcept nogil:
        self.write(x, &self.out[0])
        return &self.out[0]

    cdef void write(self, const float *x, float *out) noexcept nogil:
        """`out` may be `x`."""
        cdef int pair, k = self.inputs, n = self.width
        cdef rt_product product = rt_product(NULL, 2, 0, NULL, False, NULL)
        rt.transform12(&self.forward[0], x, k, NULL, &self.spectrum[0])
        product.step = rt.quantise(&self.spectrum[0], 12 * k, &self.rounded[0])
        for pair in range(6):
            cross(&self.rounded[2 * pair * k], k, pair > 0, &self.crossed[4 * pair * k])
        for pair in range(6):
            product.a, product.b = &self.crossed[4 * pair * k], self.matrices[pair]
            product.out = &self.mixed[2 * pair * n]
            rt.multiply(&product)
        rt.transform12(&self.inverse[0], &self.mixed[0], n, &self.bias[0], out)


cdef inline void cross(const short *pair, Py_ssize_t k, bint is_complex, short *rows) noexcept nogil:
    """Lay out rows x and y so that weights [a; b] give (x + iy)(a + ib), or for two real rows xa and yb."""
    cdef Py_ssize_t i
    memcpy(rows, pair, k * sizeof(short))
    memcpy(rows + 3 * k, pair if is_complex else pair + k, k * sizeof(short))
    if is_complex:
        memcpy(rows + 2 * k, pair + k, k * sizeof(short))
        for i in range(k):
            rows[k + i] = -pair[k + i]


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

    cdef void forget(self) noexcept nogil:
        memset(&self.cell[0], 0, 12 * self.units * sizeof(float))
        memset(&self.hidden[0], 0, 12 * self.units * sizeof(float))

    cdef float *step(self, const float *x) noexcept nogil:
        cdef int root, n = self.units
        place(x, self.inputs - n, &self.joined[0], self.inputs)
        place(&self.hidden[0], n, &self.joined[self.inputs - n], self.inputs)
        cdef const float *gates = self.dense(&self.joined[0], False)
        for root in range(12):
            rt.lstm_cell(gates + root * self.width, n, &self.cell[root * n], &self.hidden[root * n])
        return &self.hidden[0]
