"""Inference for the chord and key networks. rtharmony/models/layers.py describes the layers and checks them."""

from rtharmony._ext.dsp.pipeline cimport Processor

from functools import cache

include "layers.pxi"


@cache
def output_splitter(int memory, int context):
    def output_weights(weight, bias, bits):
        return [Weights(part, bias, bits) for part in np.split(weight, [memory, memory + context])]
    return output_weights


cdef class Network(Processor):
    """Holds the weights and the recurrent state of one stream."""

    cdef const float[:, :, ::1] features
    cdef float[:, :, ::1] out
    cdef Layer notes
    cdef Weights from_memory, from_context, from_last  # the parts of the output layer
    cdef Circular first, second, context
    cdef Lstm memory, last

    def __init__(self, notes, first, second, memory, context, last, output, int bits=16):
        self.notes = Layer(*notes, bits)
        self.first, self.second, self.context = [Circular(*layer, bits) for layer in (first, second, context)]
        self.memory, self.last = Lstm(*memory, bits), Lstm(*last, bits)
        splitter = output_splitter(self.memory.units, self.context.width)
        self.from_memory, self.from_context, self.from_last = shared(splitter, *output, bits)

    def connect(self, const float[:, :, ::1] features, float[:, :, ::1] out):
        """From now on, read `features` (frames, 12, inputs) and write `out` (frames, 12, outputs)."""
        if features.shape[1] != 12 or features.shape[2] != self.notes.inputs:
            raise ValueError("the features do not fit this network")
        if out.shape[0] < features.shape[0] or out.shape[1] != 12 or out.shape[2] != self.from_last.matrix.columns:
            raise ValueError("the output array does not fit this network")
        self.features, self.out, self.capacity = features, out, features.shape[0]

    def run(self, features, out):
        """Advance by all the frames of other arrays."""
        self.connect(features, out)
        self.advance(self.capacity)

    def forget(self):
        self.reset()

    cdef void reset(self) noexcept nogil:
        self.memory.forget()
        self.last.forget()

    cdef void process(self, int count) noexcept nogil:
        cdef float *mixed
        cdef float *out
        cdef int i
        for i in range(count):
            mixed, out = self.notes.dense(&self.features[i, 0, 0], True), &self.out[i, 0, 0]
            rt.blend(self.second.step(self.first.step(mixed)), 1, 1, 12 * self.notes.width, mixed)
            self.last.step(self.context.step(self.memory.step(mixed)))
            self.memory.rounded_output.multiply(self.from_memory, 0, out)
            self.last.rounded_input.multiply(self.from_context, RT_ADD, out)
            self.last.rounded_output.multiply(self.from_last, RT_ADD, out)
