from rtharmony._ext.dsp.pipeline cimport Framer


cdef struct Moment:
    double time  # that a frame describes
    double now  # at which it was complete


cdef class FrameClock:
    cdef readonly double origin_s
    cdef Framer framer
    cdef double rate, step_s, delay_s, filter_s, earliest_s
    cdef long long end

    cdef Moment moment(self, long long frame, long long decided) noexcept nogil
