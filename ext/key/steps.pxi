# Part of key/tracker.pyx: frames of cues into the key scorer's steps. rtharmony/models/key/cues.py lays out the cues.

cdef enum:
    CUES = 18
    ROW = 12 * CUES
    NO_CHORD = 6
    CHROMA = 8
    LINES = 10
    JUMPED = 12
    NOVELTY = 14
    PAUSED = 15
    KEY_HEAD = 16

# This is part of the key network's input, and so of the format of parameter files.
cdef float FAINT = 0.3  # of the loudest note in any register: one with nothing louder is not turned up to full scale
cdef bint IS_SIGN[ROW]
IS_SIGN[:] = [JUMPED <= cue <= PAUSED for cue in range(CUES)] * 12


cdef void mark_lines(float *frame) noexcept nogil:
    """Mark each register's strongest note. Notes that tie share the mark, and a silent register has none."""
    cdef float top, count, share
    cdef Py_ssize_t register, root
    for register in range(2):
        top, count = 0, 0
        for root in range(12):
            top = max(top, frame[root * CUES + CHROMA + register])
        for root in range(12):
            count += frame[root * CUES + CHROMA + register] == top
        share = 1 / count if top > 0 else 0
        for root in range(12):
            frame[root * CUES + LINES + register] = share * (frame[root * CUES + CHROMA + register] == top)


cdef void scale(float *step) noexcept nogil:
    """Stretch each register from 0 to 1, or to less while there is no chord, and compress the novelty."""
    cdef float lows[2]
    cdef float spans[2]
    cdef float span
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
        span = max(spans[register], FAINT * max(spans[0], spans[1])) + <float>1e-6
        for root in range(12):
            chroma[root * CUES] = (chroma[root * CUES] - lows[register]) / span * (1 - step[NO_CHORD] / 2)
    for root in range(12):
        step[root * CUES + NOVELTY] = logf(1 + step[root * CUES + NOVELTY])


cdef int expect_cues(const float[:, :, ::1] rows) except -1:
    if rows.shape[1] != 12 or rows.shape[2] != CUES:
        raise ValueError(f"cues must be (rows, 12, {CUES})")
    return 0


def with_lines(float[:, :, ::1] frames):
    """Fill in the LINES of cues (frames, 12, CUES), and return them."""
    cdef Py_ssize_t i
    expect_cues(frames)
    for i in range(frames.shape[0]):
        mark_lines(&frames[i, 0, 0])
    return frames.base


def summarise(means):
    """Return the steps for mean cues (steps, 12, CUES)."""
    cdef float[:, :, ::1] steps = np.array(means, np.float32, order="C")
    cdef Py_ssize_t i
    expect_cues(steps)
    for i in range(steps.shape[0]):
        scale(&steps[i, 0, 0])
    return steps.base


cdef class Steps:
    """Gathers each `length` frames into a step: the mean of what was heard, and the greatest of each sign."""

    cdef readonly int length
    cdef int waited
    cdef float gathered[ROW]

    def __init__(self, int length):
        self.length = length

    cdef bint add(self, const float *cues) noexcept nogil:
        """Return whether a step is complete; `close` must then follow."""
        cdef float frame[ROW]
        cdef Py_ssize_t cue
        memcpy(frame, cues, sizeof(frame))
        mark_lines(frame)
        for cue in range(ROW):
            so_far = self.gathered[cue]
            self.gathered[cue] = max(so_far, frame[cue]) if IS_SIGN[cue] else so_far + frame[cue]
        self.waited += 1
        return self.waited == self.length

    cdef void close(self, float *step) noexcept nogil:
        cdef Py_ssize_t cue
        for cue in range(ROW):
            step[cue] = self.gathered[cue] if IS_SIGN[cue] else self.gathered[cue] / self.waited
        scale(step)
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
