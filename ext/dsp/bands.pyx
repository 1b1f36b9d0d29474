"""From spectra to tuned, level-normalised pitch bands, and from those to the network's input."""

from cpython.object cimport PyObject
from kernels cimport RT_MAGNITUDE_SUMS, rt, rt_select
from libc.math cimport M_PI, atan2, copysign, cos, exp, fabs, floor, hypot, sin

from rtharmony._ext.dsp.pipeline cimport Processor

import numpy as np

from rtharmony.features.breaks import PAUSED, RETUNED

rt_select()

cdef enum:
    BANDS = 252
    SEMITONES = 84
    MOST_WINDOWS = 8

# These define the networks' input, so they belong to the format of parameter files and are no settings.
cdef float COMPRESSION = 200  # a band is log(1 + COMPRESSION * its share of the peak)
cdef float MEAN_SCALE = 0.4, MEAN_OFFSET = 0.8  # these bring the mean to about -1 to 1

cdef enum:
    MEAN_REACH = 3  # semitones on either side

include "simd/aligned.pxi"
include "tuner.pxi"


cdef class FilterBank:
    """One window's filter banks, one for each tuning step, and the STFT's rows that they read."""

    cdef const float[:, ::1] rows, weights
    cdef const int[::1] widths
    cdef const int[:, ::1] starts

    def __init__(self, weights, starts, widths, power):
        self.weights, self.starts, self.widths, self.rows = weights, starts, widths, power

    cdef void apply(self, int row, int steps, float *out) noexcept nogil:
        """Write a row's bands, tuned so many steps from the middle bank or as near as the banks go."""
        cdef int last = self.weights.shape[0] - 1, bank = min(last, max(0, steps + last // 2))
        rt.band_sums(&self.rows[row, 0], &self.weights[bank, 0], &self.starts[bank, 0], &self.widths[0], BANDS, out)


cdef class Bands(Processor):
    """Applies the banks at the running tuning and divides by a decaying peak.

    Owns `pitch` (frames, windows, 252), `cents` and `breaks`.
    """

    cdef readonly object pitch, cents, breaks
    cdef list owned
    cdef PyObject *banks[MOST_WINDOWS]
    cdef const float[::1] levels
    cdef Tuner tuner
    cdef float[:, :, ::1] pitch_rows
    cdef float[::1] cents_rows
    cdef unsigned char[::1] break_rows
    cdef float slow_decay, fast_decay, slow_peak, fast_peak, step_cents, bang, least_peak

    def __init__(self, banks, levels, Tuner tuner, float step_cents, level, double hop_s):
        if not 0 < len(banks) <= MOST_WINDOWS:
            raise ValueError(f"there can be 1 to {MOST_WINDOWS} windows, not {len(banks)}")
        self.capacity = capacity = len(levels)
        self.owned, self.levels, self.tuner, self.step_cents = list(banks), levels, tuner, step_cents
        for n, bank in enumerate(banks):
            self.banks[n] = <PyObject *><FilterBank?>bank
        self.slow_decay, self.fast_decay = exp(-hop_s / level.slow_s), exp(-hop_s / level.fast_s)
        self.bang, self.least_peak = 10 ** (level.bang_db / 20), 10 ** (level.floor_db / 20)
        self.pitch_rows = self.pitch = np.zeros((capacity, len(banks), BANDS), np.float32)
        self.cents_rows = self.cents = np.zeros(capacity, np.float32)
        self.break_rows = self.breaks = np.zeros(capacity, np.uint8)

    cdef void process(self, int count) noexcept nogil:
        cdef int i, w, steps
        for i in range(count):
            self.break_rows[i] = self.tuner.update(&(<FilterBank>self.banks[0]).rows[i, 0], self.levels[i])
            self.cents_rows[i] = self.tuner.cents
            steps = <int>floor(self.cents_rows[i] / self.step_cents + 0.5)
            for w in range(self.pitch_rows.shape[1]):
                (<FilterBank>self.banks[w]).apply(i, steps, &self.pitch_rows[i, w, 0])
            self.normalise(&self.pitch_rows[i, 0, 0], self.pitch_rows.shape[1] * BANDS)

    cdef void normalise(self, float *bands, int n) noexcept nogil:
        cdef float top = max(self.least_peak, rt.roots(bands, n))
        self.fast_peak = max(top, self.fast_peak * self.fast_decay)
        self.slow_peak = max(top, min(self.slow_peak * self.slow_decay, self.bang * self.fast_peak))
        rt.scale(bands, 1 / self.slow_peak, n)


cdef inline void write_cell(const float *logs, float mean, float *cell) noexcept nogil:
    cell[0], cell[1], cell[2], cell[3] = logs[0] - mean, logs[1] - mean, logs[2] - mean, MEAN_SCALE * mean - MEAN_OFFSET


cdef class Whitener(Processor):
    """Arranges (frames, 2, 252) bands as (frames, 12, 56) network input, which it owns as `features`.

    For each window and octave a pitch class gets four values: its three log-compressed bands less
    the mean over half an octave around them, and that mean.
    """

    cdef readonly object features
    cdef const float[:, :, ::1] pitch
    cdef float[:, :, ::1] out
    cdef float shares[SEMITONES]  # of each band in a note's mean

    def __init__(self, pitch):
        if pitch.shape[1:] != (2, BANDS):
            raise ValueError(f"the bands must be (frames, 2, {BANDS})")
        self.pitch, self.capacity = pitch, len(pitch)
        self.out = self.features = aligned_zeros(len(pitch) * 12 * 56).reshape(len(pitch), 12, 56)
        self.shares[:] = 1 / np.convolve(np.full(SEMITONES, 3), np.ones(2 * MEAN_REACH + 1), "same")

    cdef void process(self, int count) noexcept nogil:
        cdef Py_ssize_t i, window
        for i in range(count):
            for window in range(2):
                self.whiten(&self.pitch[i, window, 0], &self.out[i, 0, 28 * window])

    cdef void whiten(self, const float *bands, float *out) noexcept nogil:
        cdef float logs[BANDS]
        cdef float notes[SEMITONES + 2 * MEAN_REACH]  # the sums of their bands, with zeros at each end
        cdef float means[SEMITONES]
        cdef Py_ssize_t note, n
        cdef float total
        rt.log1p_scaled(bands, COMPRESSION, BANDS, logs)
        for n in range(MEAN_REACH):
            notes[n] = notes[MEAN_REACH + SEMITONES + n] = 0
        for note in range(SEMITONES):
            notes[MEAN_REACH + note] = logs[3 * note] + logs[3 * note + 1] + logs[3 * note + 2]
        for note in range(SEMITONES):
            total = 0
            for n in range(2 * MEAN_REACH + 1):
                total += notes[note + n]
            means[note] = total * self.shares[note]
        for n in range(SEMITONES // 12):
            for note in range(12):
                write_cell(logs + 36 * n + 3 * note, means[12 * n + note], out + 56 * note + 4 * n)
