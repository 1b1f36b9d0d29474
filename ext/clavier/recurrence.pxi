# A stand-in for beats and bar lines, for roll.pyx. A port has none, and a file's are often beside its notes.

cdef enum:
    EVENTS = 128  # remembered
    LAGS = 300

cdef double LAG_S = 0.03  # so the longest lag is 9 s: two slow bars
cdef int SHORTEST_LAG = 25  # 0.75 s, which is half a fast bar
cdef double PATTERN_S = 20  # how slowly a pattern is forgotten


cdef class Recurrence:
    """Learns at which intervals some kind of event comes back: a running autocorrelation."""

    cdef double times[EVENTS]
    cdef double strengths[EVENTS]
    cdef double correlation[LAGS + 1]
    cdef double energy
    cdef int newest

    cdef double expected(self, double time, double strength) noexcept nogil:
        """Take an event, and return how far the earlier ones made one due at this time, from 0 to about 1."""
        cdef double fading = exp(min(0, self.times[self.newest] - time) / PATTERN_S), due = 0, total = 1e-3, lag
        cdef int i, place
        for i in range(EVENTS):
            if SHORTEST_LAG <= (lag := (time - self.times[i]) / LAG_S + 0.5) < LAGS:
                due, total = due + self.strengths[i] * self.correlation[<int>lag], total + self.strengths[i]
        due /= total * (self.energy + 1e-3)
        if not strength:
            return due
        for place in range(LAGS + 1):
            self.correlation[place] *= fading
        for i in range(EVENTS):
            if SHORTEST_LAG <= (lag := (time - self.times[i]) / LAG_S + 0.5) < LAGS:
                for place in range(<int>lag - 1, <int>lag + 2):
                    self.correlation[place] += strength * self.strengths[i]
        self.energy = fading * self.energy + strength * strength
        self.newest = (self.newest + 1) % EVENTS
        self.times[self.newest], self.strengths[self.newest] = time, strength
        return due
