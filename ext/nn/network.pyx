"""Inference for the chord and key networks. rtharmony/models/layers.py describes the layers and checks them."""

from rtharmony._ext.dsp.pipeline cimport Processor

include "layers.pxi"

cdef enum:
    RUN = 16  # frames that pass one layer before the next, so that its weights stay in the cache


cdef class Network(Processor):
    """Holds the weights and the recurrent state of one stream."""

    cdef const float[:, :, ::1] features
    cdef float[:, :, ::1] out
    cdef Layer notes, output
    cdef Circular first, second, context
    cdef Lstm memory, last
    cdef float[:, ::1] noted, between, joined  # a row for each frame of a run

    def __init__(self, basis, notes, first, second, memory, context, last, output):
        self.notes, self.output = Layer(*notes), Layer(*output)
        self.first, self.second = Circular(basis, *first), Circular(basis, *second)
        self.context = Circular(basis, *context)
        self.memory, self.last = Lstm(*memory), Lstm(*last)
        widest = max(self.notes.width, self.first.width, self.memory.units, self.context.width)
        self.noted, self.between, self.joined = [
            aligned(np.zeros(RUN * 12 * width)).reshape(RUN, -1)
            for width in (self.notes.width, widest, self.output.inputs)
        ]

    def connect(self, const float[:, :, ::1] features, float[:, :, ::1] out):
        """From now on, read `features` (frames, 12, inputs) and write `out` (frames, 12, outputs)."""
        if features.shape[1] != 12 or features.shape[2] != self.notes.inputs:
            raise ValueError("the features do not fit this network")
        if out.shape[0] < features.shape[0] or out.shape[1] != 12 or out.shape[2] != self.output.width:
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
        cdef int i = 0, frames
        while i < count:
            frames = min(<int>RUN, count - i)
            self.mix(&self.features[i, 0, 0], frames)
            self.remember(frames)
            self.read_out(frames, &self.out[i, 0, 0])
            i += frames

    cdef void mix(self, const float *features, int frames) noexcept nogil:
        """Leave `mixed` in `noted`."""
        cdef int i, width = self.notes.width
        for i in range(frames):
            self.notes.write(features + i * 12 * self.notes.inputs, True, &self.noted[i, 0])
        for i in range(frames):
            self.first.write(&self.noted[i, 0], &self.between[i, 0])
        for i in range(frames):
            rt.add_scaled(self.second.step(&self.between[i, 0]), 1, 12 * width, &self.noted[i, 0])

    cdef void remember(self, int frames) noexcept nogil:
        """Leave the output layer's inputs in `joined`."""
        cdef int i, width = self.output.inputs, units = self.memory.units, narrow = self.context.width
        for i in range(frames):
            memcpy(&self.between[i, 0], self.memory.step(&self.noted[i, 0]), 12 * units * sizeof(float))
            place(&self.between[i, 0], units, &self.joined[i, 0], width)
        for i in range(frames):
            self.context.write(&self.between[i, 0], &self.between[i, 0])
            place(&self.between[i, 0], narrow, &self.joined[i, units], width)
        for i in range(frames):
            place(self.last.step(&self.between[i, 0]), self.last.units, &self.joined[i, units + narrow], width)

    cdef void read_out(self, int frames, float *out) noexcept nogil:
        cdef int i, width = self.output.width
        for i in range(frames):
            self.output.write(&self.joined[i, 0], False, out + i * 12 * width)
