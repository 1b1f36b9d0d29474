# Part of stage/extensions.pyx.

cdef double TINY = 1e-9


cdef class Cusum:
    """One of several options, which gives way only to a rival with a long lead (a CUSUM test)."""

    cdef int current
    cdef float threshold, largest_step
    cdef double drift
    cdef float[::1] lead
    cdef long long[::1] since

    def __init__(self, int options, extensions):
        self.threshold, self.drift, self.largest_step = extensions.lead, extensions.drift, extensions.largest_step
        self.lead, self.since = np.zeros(options, np.float32), np.zeros(options, np.longlong)

    cdef void begin(self, const float *odds, long long frame) noexcept nogil:
        cdef int i, best = 0
        for i in range(self.lead.shape[0]):
            best = i if odds[i] > odds[best] else best
        self.take(best, frame)

    cdef void take(self, int option, long long frame) noexcept nogil:
        cdef int i
        self.current = option
        for i in range(self.lead.shape[0]):
            self.lead[i], self.since[i] = 0, frame

    cdef long long update(self, const float *odds, float weight, long long frame) noexcept nogil:
        """Return the frame from which a new choice has led, or -1 if the choice stands."""
        cdef int i
        cdef long long since
        cdef double gain
        for i in range(self.lead.shape[0]):
            if i != self.current and (self.lead[i] > 0 or odds[i] > odds[self.current]):
                gain = logf((odds[i] + TINY) / (odds[self.current] + TINY)) - self.drift
                self.lead[i] += weight * max(-self.largest_step, min(self.largest_step, gain))
            if self.lead[i] <= 0:
                self.lead[i], self.since[i] = 0, frame + 1
            elif self.lead[i] > self.threshold:
                since = self.since[i]
                self.take(i, frame + 1)
                return since
        return -1
