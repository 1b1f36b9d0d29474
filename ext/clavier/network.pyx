"""Inference for the `clavier` network. rtharmony/models/clavier/network.py describes it and checks its shapes."""

include "nn/layers.pxi"


cdef inline void place(const float *rows, int width, float *joined, int joined_width) noexcept nogil:
    """Copy twelve rows into columns of a wider matrix."""
    cdef int root
    for root in range(12):
        memcpy(joined + root * joined_width, rows + root * width, width * sizeof(float))


cdef object copied(const float *values, int width):
    """Return twelve rows as an array of their own."""
    array = np.empty((12, width), np.float32)
    cdef float[:, ::1] rows = array
    memcpy(&rows[0, 0], values, 12 * width * sizeof(float))
    return array


cdef int expect(const float[:, ::1] rows, int width) except -1:
    if rows.shape[0] != 12 or rows.shape[1] != width:
        raise ValueError("the array does not fit this network")
    return 0


cdef class LookAhead:
    cdef Layer look, output
    cdef Circular circular
    cdef float[::1] joined

    def __init__(self, layers, name):
        self.look, self.output = Layer(*layers[f"{name}.look"]), Layer(*layers[f"{name}.output"])
        self.circular = Circular(*layers[f"{name}.circular"])
        self.joined = aligned_zeros(12 * self.look.inputs)

    cdef object correction(self, const float[:, ::1] summary, const float *extra):
        cdef int known = self.output.inputs, inputs = self.look.inputs, width = self.look.width
        expect(summary, known)
        place(&summary[0, 0], known, &self.joined[0], inputs)
        place(extra, inputs - known, &self.joined[known], inputs)
        cdef const float *look = self.look.dense(&self.joined[0], True)
        place(look, width, &self.joined[0], 2 * width)
        place(self.circular.step(look), width, &self.joined[width], 2 * width)
        return copied(self.output.dense(&self.joined[0], False), self.output.width)


cdef class StepNetwork:
    """Holds the weights and the recurrent state of one stream."""

    cdef Layer notes, output
    cdef Circular first, second, context
    cdef Lstm memory, later_memory, backward
    cdef LookAhead soon_look, whole_look
    cdef float[::1] summary

    def __init__(self, layers):
        self.notes, self.output = Layer(*layers["notes"]), Layer(*layers["output"])
        self.first, self.second, self.context = [Circular(*layers[f"circular{n}"]) for n in (1, 2, 3)]
        self.memory, self.later_memory, self.backward = [Lstm(*layers[name]) for name in ("lstm", "lstm2", "backward")]
        self.soon_look, self.whole_look = LookAhead(layers, "soon"), LookAhead(layers, "whole")
        self.summary = aligned_zeros(12 * self.output.inputs)

    def step(self, const float[:, ::1] features):
        """Advance by one step. Return the first pass's logits, and the `summary` and `mixed` for the look-aheads."""
        cdef int i, width = self.notes.width
        expect(features, self.notes.inputs)
        cdef float *notes = self.notes.dense(&features[0, 0], True)
        cdef float *mixed = self.second.step(self.first.step(notes))
        for i in range(12 * width):
            mixed[i] += notes[i]
        cdef float *memory = self.memory.step(mixed)
        cdef float *context = self.context.step(memory)
        for i in range(12 * width):
            mixed[i] += context[i]
            context[i] += memory[i]
        place(context, width, &self.summary[0], 2 * width)
        place(self.later_memory.step(context), width, &self.summary[width], 2 * width)
        posteriors = copied(self.output.dense(&self.summary[0], False), self.output.width)
        return posteriors, copied(&self.summary[0], 2 * width), copied(mixed, width)

    def soon(self, const float[:, ::1] summary, const float[:, ::1] ahead):
        """Return the correction that the next moments bring."""
        expect(ahead, self.soon_look.look.inputs - self.output.inputs)
        return self.soon_look.correction(summary, &ahead[0, 0])

    def whole(self, const float[:, ::1] summary, const float[:, ::1] mixed):
        """Return the correction that the rest of the file brings. Call it for each step from the last to the first."""
        expect(mixed, self.notes.width)
        return self.whole_look.correction(summary, self.backward.step(&mixed[0, 0]))
