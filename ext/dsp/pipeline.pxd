cdef struct Block:
    const void *samples  # interleaved
    Py_ssize_t frames
    int channels
    bint is_int16  # or else float32


cdef class Framer:
    cdef readonly int capacity, count, channels
    cdef readonly long long frames, consumed, consumed_at_next_frame
    cdef bint is_busy

    cdef int set_channels(self, int channels) except -1
    cdef Py_ssize_t take(self, Block block) noexcept nogil


cdef class Processor:
    cdef readonly int capacity

    cdef void process(self, int count) noexcept nogil
    cdef void reset(self) noexcept nogil


cdef class Pipeline:
    cdef readonly Framer framer
    cdef Processor processor

    cdef Py_ssize_t run(self, Block block) noexcept nogil
