"""Jumps in the sound, as `Breaks` defines them (rtharmony/features/breaks.py)."""

from libc.math cimport logf

import numpy as np

cdef enum:
    WIDTH = 18  # pitch bands in half an octave
    SHAPES = 13  # half octaves, the lowest left out
    TRAITS = SHAPES + 1  # and the level

cdef float LEAST_POWER = 1e-5, LEAST_LEVEL = 1e-4  # below these, a logarithm would only measure noise


cdef class Jumps:
    cdef float quick[TRAITS]
    cdef float[:, :, ::1] past  # a ring of the slow mean and the variance
    cdef float quick_rate, slow_rate, least_variance, jump
    cdef long long frames, last_jump, settle

    def __init__(self, breaks, double hop_s):
        self.quick_rate, self.slow_rate = hop_s / breaks.quick_sound_s, hop_s / breaks.slow_sound_s
        self.least_variance, self.jump = breaks.least_variance, breaks.jump
        self.settle = round(breaks.settle_s / hop_s)
        self.last_jump = round(breaks.learning_s / hop_s) - self.settle
        self.past = np.zeros((round(breaks.moment_s / hop_s), 2, TRAITS), np.float32)

    def find(self, const float[:, :, ::1] pitch, const float[::1] level):
        """Return the frames that complete a jump."""
        cdef list found = []
        cdef float traits[TRAITS]
        cdef Py_ssize_t i
        for i in range(pitch.shape[0]):
            describe(&pitch[i, 1, 0], level[i], traits)
            if self.surprise(traits) > self.jump * self.jump and self.frames - self.last_jump > self.settle:
                found.append(i)
                self.last_jump = self.frames
        return found

    cdef float surprise(self, const float *traits) noexcept nogil:
        """Return the mean square of the quick traits' distance from the slow ones of a moment ago, in deviations."""
        cdef Py_ssize_t n, now = self.frames % self.past.shape[0]
        cdef Py_ssize_t before = (self.frames + self.past.shape[0] - 1) % self.past.shape[0]
        cdef float mean, variance, away, total = 0
        self.frames += 1
        cdef float even = 1.0 / self.frames  # at first, each average takes all frames alike
        for n in range(TRAITS):
            self.quick[n] += max(even, self.quick_rate) * (traits[n] - self.quick[n])
            away = self.quick[n] - self.past[now, 0, n]
            total += away * away / (self.past[now, 1, n] + self.least_variance)
            mean, variance = self.past[before, 0, n], self.past[before, 1, n]
            mean += max(even, self.slow_rate) * (traits[n] - mean)
            away = self.quick[n] - mean
            variance += max(even, self.slow_rate / 2) * (away * away - variance)
            self.past[now, 0, n], self.past[now, 1, n] = mean, variance
        return total / TRAITS


cdef void describe(const float *bands, float level, float *traits) noexcept nogil:
    cdef Py_ssize_t n, band
    cdef float power, mean = 0
    for n in range(SHAPES):
        power = 0
        for band in range((n + 1) * WIDTH, (n + 2) * WIDTH):
            power += bands[band] * bands[band]
        traits[n] = logf(power / WIDTH + LEAST_POWER) / 2
        mean += traits[n] / SHAPES
    for n in range(SHAPES):
        traits[n] -= mean
    traits[SHAPES] = logf(level + LEAST_LEVEL)
