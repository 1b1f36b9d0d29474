"""How new the sound is, as `Breaks` defines it (rtharmony/features/breaks.py)."""

from kernels cimport rt, rt_select
from libc.math cimport INFINITY

from rtharmony._ext.dsp.pipeline cimport Processor

import numpy as np

rt_select()

cdef enum:
    WIDTH = 12  # pitch bands in a third of an octave
    FLOORS = 21
    PADDED_FLOORS = 32


cdef class NoveltyDetector(Processor):
    """Sums up each `step_frames` frames, and compares the last moment with all those of the recent past.

    Owns `found` (frames, 2): the novelty, and 1 if it has just become a jump. Both are 0 unless a frame ends a step.
    """

    cdef readonly object found
    cdef const float[:, :, ::1] pitch
    cdef float[:, ::1] rows
    cdef float[:, ::1] steps, moments  # rings of floors
    cdef float faintest, floor_spread, jump, last_novelty
    cdef int step_frames, waited, moment_steps
    cdef long long count, learning

    def __init__(self, pitch, breaks, int step_frames, double step_s):
        self.pitch, self.capacity = pitch, len(pitch)
        self.rows = self.found = np.zeros((self.capacity, 2), np.float32)
        self.step_frames, self.learning = step_frames, round(breaks.learning_s / step_s)
        self.faintest, self.jump = breaks.faintest, breaks.jump
        self.floor_spread, self.moment_steps = breaks.floor_spread, breaks.moment_steps
        self.steps = np.zeros((self.moment_steps, FLOORS), np.float32)
        self.moments = np.zeros((round(breaks.past_s / step_s), FLOORS), np.float32)

    cdef void process(self, int count) noexcept nogil:
        cdef float novelty
        cdef Py_ssize_t i, n
        for i in range(count):
            self.rows[i, 0] = self.rows[i, 1] = 0
            if self.waited == 0:
                for n in range(FLOORS):
                    self.steps[self.count % self.moment_steps, n] = 0
            self.add(&self.pitch[i, 0, 0], &self.steps[self.count % self.moment_steps, 0])
            self.waited = (self.waited + 1) % self.step_frames
            if self.waited == 0:
                self.close_step()
                novelty = self.novelty() if self.count > self.learning else 0
                self.rows[i, 0], self.rows[i, 1] = novelty, self.last_novelty <= self.jump < novelty
                self.last_novelty = novelty

    cdef void add(self, const float *bands, float *features) noexcept nogil:
        """The floor between the notes belongs to the recording, whatever chord is played."""
        cdef float lowest[PADDED_FLOORS]
        cdef float floors[PADDED_FLOORS]  # logarithms, less a constant
        cdef float thirds[4]
        cdef float total = 0, gain = 1 / self.floor_spread
        cdef Py_ssize_t n, band
        for n in range(FLOORS):
            for band in range(4):
                thirds[band] = min(bands[n * WIDTH + band], bands[n * WIDTH + 4 + band], bands[n * WIDTH + 8 + band])
            lowest[n] = min(min(thirds[0], thirds[2]), min(thirds[1], thirds[3]))
        for n in range(FLOORS, PADDED_FLOORS):
            lowest[n] = 0
        rt.log1p_scaled(lowest, 1 / self.faintest, PADDED_FLOORS, floors)
        for n in range(FLOORS):
            total += floors[n]
        for n in range(FLOORS):
            features[n] += (floors[n] - total / FLOORS) * gain

    cdef void close_step(self) noexcept nogil:
        cdef float *moment = &self.moments[self.count % self.moments.shape[0], 0]
        cdef Py_ssize_t n, step
        self.count += 1
        for n in range(FLOORS):
            moment[n] = 0
            for step in range(self.moment_steps):
                moment[n] += self.steps[step, n]
            moment[n] /= self.step_frames * min(self.count, <long long>self.moment_steps)

    cdef float novelty(self) noexcept nogil:
        """Return the mean square by which the last moment differs from the most similar earlier one."""
        cdef Py_ssize_t ago, n, length = self.moments.shape[0]
        cdef const float *now = &self.moments[(self.count - 1) % length, 0]
        cdef const float *then
        cdef float apart, nearest = INFINITY
        for ago in range(self.moment_steps + 1, min(length, self.count)):
            then, apart = &self.moments[(self.count - 1 - ago) % length, 0], 0
            for n in range(FLOORS):
                apart += (now[n] - then[n]) * (now[n] - then[n])
            nearest = min(nearest, apart)
        return nearest / FLOORS
