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
    cdef long long samples_for(self, long long frames) noexcept nogil


cdef class Processor:
    cdef readonly int capacity

    cdef void process(self, int count) noexcept nogil
    cdef void reset(self) noexcept nogil
    cdef bint is_calling(self) noexcept nogil


cdef class Pipeline:
    cdef readonly Framer framer
    cdef Processor processor
    cdef public long long alarm
    cdef public bint singly
    cdef readonly bint is_calling

    cdef int prepare(self, Pipeline leader, int channels) except -1
    cdef Py_ssize_t run(self, Pipeline leader, Block block) noexcept nogil
    cdef Py_ssize_t run_batch(self, Block block) noexcept nogil
