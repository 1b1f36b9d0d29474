"""Inference for the `beats` network. rtharmony/beats/network.py describes the layers."""

from cpython.object cimport PyObject

from rtharmony._ext.dsp.pipeline cimport Processor

include "nn/weights.pxi"

cdef enum:
    MOST_LAYERS = 32


cdef class Dense:
    """Maps `inputs` values to `width`, which it owns as `out`."""

    cdef Weights weights
    cdef float[::1] out
    cdef Rounded rounded
    cdef int inputs, width

    def __init__(self, weight, bias):
        self.inputs, self.width = weight.shape
        self.weights = shared(Weights, weight, bias, 16)
        self.rounded = Rounded(1, self.inputs, 16)
        self.out = aligned_zeros(self.weights.matrix.columns)

    cdef float *apply(self, const float *x) noexcept nogil:
        self.rounded.take(x)
        self.rounded.multiply(self.weights, 0, &self.out[0])
        return &self.out[0]


cdef inline void rectify(const float *x, int count, float *out) noexcept nogil:
    cdef int i
    for i in range(count):
        out[i] = max(<float>0, x[i])


cdef class Convolution(Dense):
    """One residual layer, with a ring of the inputs that its taps reach."""

    cdef float[:, ::1] past
    cdef float[::1] taps
    cdef int spacing, delay, newest, waiting

    def __init__(self, weight, bias, int spacing, bint centred):
        super().__init__(weight, bias)
        self.spacing = spacing
        self.waiting = self.delay = spacing if centred else 0
        self.past, self.taps = np.zeros((2 * spacing + 1, self.width), np.float32), aligned_zeros(self.inputs)

    cdef float *ago(self, int frames) noexcept nogil:
        cdef Py_ssize_t row = self.newest - frames
        return &self.past[row if row >= 0 else row + self.past.shape[0], 0]

    cdef float *step(self, const float *x) noexcept nogil:
        """Return the output for `delay` frames ago, or NULL if that is before the start."""
        cdef int i
        self.newest = self.newest + 1 if self.newest + 1 < self.past.shape[0] else 0
        memcpy(self.ago(0), x, self.width * sizeof(float))
        if self.waiting:
            self.waiting -= 1
            return NULL
        for i in range(3):
            rectify(self.ago((2 - i) * self.spacing), self.width, &self.taps[i * self.width])
        cdef float *out = self.apply(&self.taps[0])
        x = self.ago(self.delay)
        for i in range(self.width):
            out[i] += x[i]
        return out


cdef class BeatNetwork(Processor):
    """Holds the weights and the recent past of one stream.

    Owns `evidence`, of which the last batch has `made` rows: one for each frame, once the look-ahead is past.
    """

    cdef readonly object evidence
    cdef readonly int made
    cdef const float[:, ::1] features
    cdef float[:, ::1] rows
    cdef Dense entry, head
    cdef list owned
    cdef PyObject *layers[MOST_LAYERS]
    cdef int depth
    cdef float[::1] active

    def __init__(self, entry, layers, head):
        if len(layers) > MOST_LAYERS:
            raise ValueError(f"there can be {MOST_LAYERS} layers, not {len(layers)}")
        self.entry, self.head = Dense(*entry), Dense(*head)
        self.owned, self.depth = [Convolution(*layer) for layer in layers], len(layers)
        for n, layer in enumerate(self.owned):
            self.layers[n] = <PyObject *>layer
        self.active = aligned_zeros(self.head.inputs)

    def connect(self, const float[:, ::1] features):
        if features.shape[1] != self.entry.inputs:
            raise ValueError("the features do not fit this network")
        self.features, self.capacity = features, features.shape[0]
        self.rows = self.evidence = np.zeros((self.capacity, self.head.width), np.float32)

    def run(self, features):
        """Advance by all the frames of another array, and return the evidence that they make."""
        self.connect(features)
        self.advance(self.capacity)
        return self.evidence[:self.made]

    cdef void process(self, int count) noexcept nogil:
        cdef int frame, n
        cdef float *x
        self.made = 0
        for frame in range(count):
            x = self.entry.apply(&self.features[frame, 0])
            for n in range(self.depth):
                x = (<Convolution>self.layers[n]).step(x)
                if x == NULL:
                    break
            else:
                rectify(x, self.head.inputs, &self.active[0])
                memcpy(&self.rows[self.made, 0], self.head.apply(&self.active[0]), self.head.width * sizeof(float))
                self.made += 1
