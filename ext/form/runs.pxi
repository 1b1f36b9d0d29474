# Part of cues.pyx: the song up to one moment, as runs of one triad.

cdef enum:
    NONE = 24  # follows the twelve major and the twelve minor triads, or keys
    SPAN = 512  # the steps that count
    CHROMA = 24
    EARLIER = 8  # the runs that are remembered in order, with the present one
    TABLE_ROWS = 50


cdef struct Earlier:  # the newest run first
    int triads[EARLIER]
    int lengths[EARLIER]


cdef inline bint has_note(int triad, int note) noexcept nogil:
    cdef int interval = (note + 24 - triad) % 12
    return triad != NONE and (interval == 0 or interval == 4 - triad // 12 or interval == 7)


cdef inline int seen_from(int present, int code) noexcept nogil:
    """Return a chord or a key as it would be if the present root were C."""
    return NONE if code == NONE else (code + 24 - present) % 12 + code // 12 * 12


cdef inline int relation(int chord, int other) noexcept nogil:
    """Return a table's row for a chord or key as seen from a chord, with the qualities of both."""
    return TABLE_ROWS - 1 if chord == NONE or other == NONE else seen_from(chord, other) + 24 * (chord // 12)


cdef class Runs:
    """A history's `Steps`. `look_from` sets the moment `now`, and nothing after it is read."""

    cdef const int[::1] triads, keys, places, bars, names
    cdef const float[:, ::1] sounds
    cdef int[::1] first  # for each step, where its run begins
    cdef int[::1] following  # the next change to a chord, or else the step after the moment
    cdef int now, oldest

    def __init__(self, steps):
        self.triads, self.keys, self.places, self.bars = steps.triads, steps.keys, steps.places, steps.bars
        self.names, self.sounds = steps.names, steps.sounds
        cdef Py_ssize_t step, count = self.triads.shape[0]
        if any(len(column) != count for column in steps) or self.sounds.shape[1] != CHROMA:
            raise ValueError("the columns do not fit together")
        self.first, self.following = np.empty((2, count + 1), np.intc)
        for step in range(count):
            if not (0 <= self.triads[step] <= NONE and 0 <= self.keys[step] <= NONE and self.places[step] >= 0):
                raise ValueError(f"step {step} has no such triad, key or place")
            self.first[step] = step if self.triads[step] != self.before(step) or not step else self.first[step - 1]

    cdef int look_from(self, int now) except -1:
        cdef int step
        if not 0 <= now < self.triads.shape[0]:
            raise ValueError(f"there is no step {now}")
        self.now, self.oldest = now, max(0, now + 1 - SPAN)
        self.following[now] = self.following[now + 1] = now + 1
        for step in range(now, self.oldest, -1):
            self.following[step - 1] = step if self.begins(step) and self.triads[step] != NONE else self.following[step]
        return 0

    cdef inline bint begins(self, int step) noexcept nogil:
        return self.first[step] == step

    cdef inline int before(self, int step) noexcept nogil:
        return self.triads[step - 1] if step else NONE

    cdef inline int last_run(self, int step) noexcept nogil:
        """Return where the run of the step before begins."""
        return self.first[max(step - 1, 0)]

    cdef Earlier up_to(self, int step) noexcept nogil:
        cdef Earlier earlier
        cdef int n, start, end = step + 1
        for n in range(EARLIER):
            start = self.last_run(end)
            earlier.triads[n], earlier.lengths[n] = self.triads[start] if end else NONE, end - start
            end = start
        return earlier

    cdef void write_sound(self, int step, float *out) noexcept nogil:
        """Give each register a mean of zero and a length of one. Before the first step there is silence."""
        cdef float mean, squares
        cdef int register, note
        memset(out, 0, CHROMA * sizeof(float))
        for register in range(0, CHROMA if step >= 0 else 0, 12):
            mean = squares = 0
            for note in range(register, register + 12):
                mean += self.sounds[step, note]
            for note in range(register, register + 12):
                out[note] = self.sounds[step, note] - mean / 12
                squares += out[note] * out[note]
            for note in range(register, register + 12):
                out[note] /= sqrtf(squares) + <float>1e-9
