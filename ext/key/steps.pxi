# Part of key/tracker.pyx: frames of cues into the key scorer's steps. rtharmony/models/key/cues.py lays out the cues.

cdef enum:
    CUES = 17
    ROW = 12 * CUES
    NO_CHORD = 6
    CHROMA = 8
    KEY_HEAD = 10
    JUMPED = 12
    RETUNED = 13
    PAUSED = 14
    BACKWARDS = 15
    NOVELTY = 16

# This is part of the key network's input, and so of the format of parameter files.
cdef float FAINT = 0.3  # of the loudest note in any register: one with nothing louder is not turned up to full scale


cdef void scale_chroma(float *step) noexcept nogil:
    """Stretch each register from 0 to 1, or to less while there is no chord."""
    cdef float lows[2]
    cdef float spans[2]
    cdef float scale
    cdef float *chroma
    cdef Py_ssize_t register, root
    for register in range(2):
        chroma = step + CHROMA + register
        lows[register], spans[register] = chroma[0], 0
        for root in range(12):
            lows[register] = min(lows[register], chroma[root * CUES])
        for root in range(12):
            spans[register] = max(spans[register], chroma[root * CUES] - lows[register])
    for register in range(2):
        chroma = step + CHROMA + register
        scale = max(spans[register], FAINT * max(spans[0], spans[1])) + <float>1e-6
        for root in range(12):
            chroma[root * CUES] = (chroma[root * CUES] - lows[register]) / scale * (1 - step[NO_CHORD] / 2)


cdef int expect_cues(const float[:, :, ::1] rows) except -1:
    if rows.shape[1] != 12 or rows.shape[2] != CUES:
        raise ValueError(f"cues must be (rows, 12, {CUES})")
    return 0


def summarise(means):
    """Return the steps for mean cues (steps, 12, CUES)."""
    cdef float[:, :, ::1] steps = np.array(means, np.float32, order="C")
    cdef Py_ssize_t i
    expect_cues(steps)
    for i in range(steps.shape[0]):
        scale_chroma(&steps[i, 0, 0])
    return steps.base


cdef class Steps:
    """Gathers each `length` frames into a step: the mean of what was heard, and the greatest of each sign."""

    cdef readonly int length
    cdef int waited
    cdef float gathered[12][CUES]

    def __init__(self, int length):
        self.length = length

    cdef bint add(self, const float *frame) noexcept nogil:
        """Return whether a step is complete; `close` must then follow."""
        cdef Py_ssize_t root, cue
        for root in range(12):
            for cue in range(JUMPED):
                self.gathered[root][cue] += frame[root * CUES + cue]
        for cue in range(JUMPED, CUES):
            self.gathered[0][cue] = max(self.gathered[0][cue], frame[cue])
        self.waited += 1
        return self.waited == self.length

    cdef void close(self, float *step) noexcept nogil:
        cdef Py_ssize_t root, cue
        for root in range(12):
            for cue in range(JUMPED):
                step[root * CUES + cue] = self.gathered[root][cue] / self.waited
            for cue in range(JUMPED, CUES):
                step[root * CUES + cue] = self.gathered[0][cue]
        scale_chroma(step)
        memset(self.gathered, 0, sizeof(self.gathered))
        self.waited = 0

    def completed_by(self, const float[:, :, ::1] frames):
        """Return (steps, 12, CUES)."""
        cdef float[:, :, ::1] steps = np.empty(((self.waited + frames.shape[0]) // self.length, 12, CUES), np.float32)
        cdef Py_ssize_t i, made = 0
        expect_cues(frames)
        for i in range(frames.shape[0]):
            if self.add(&frames[i, 0, 0]):
                self.close(&steps[made, 0, 0])
                made += 1
        return steps.base

    def rest(self):
        """Return a last step of the frames that are left, or none."""
        cdef float[:, :, ::1] steps = np.empty((1 if self.waited else 0, 12, CUES), np.float32)
        if self.waited:
            self.close(&steps[0, 0, 0])
        return steps.base
