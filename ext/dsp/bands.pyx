"""From spectra to tuned, level-normalised pitch bands, and from those to the network's input."""

from kernels cimport rt, rt_select
from libc.math cimport M_PI, atan2, copysign, cos, exp, fabs, floor, hypot, sin, sqrtf
from libc.stdint cimport int32_t
from libc.string cimport memcpy

import numpy as np

from rtharmony.features.breaks import PAUSED, RETUNED

rt_select()

cdef enum:
    BANDS = 252
    SEMITONES = 84

# These define the networks' input, so they belong to the format of parameter files and are no settings.
cdef float COMPRESSION = 200  # a band is log(1 + COMPRESSION * its share of the peak)
cdef int MEAN_REACH = 3  # semitones on either side
cdef double MEAN_SCALE = 0.4, MEAN_OFFSET = 0.8  # these bring the mean to about -1 to 1

include "tuner.pxi"


cdef class FilterBank:
    """One window's filter banks, one for each tuning step, and the STFT's rows that they read."""

    cdef const float[:, ::1] rows, weights
    cdef const int[::1] widths
    cdef const int[:, ::1] starts

    def __init__(self, weights, starts, widths, power):
        self.weights, self.starts, self.widths, self.rows = weights, starts, widths, power


cdef class Bands:
    """Applies the banks at the running tuning and divides by a decaying peak.

    Owns `pitch` (frames, windows, 252), `cents`, `phasors` and `breaks`, overwritten by each `run`.
    """

    cdef readonly object pitch, cents, phasors, breaks
    cdef list banks
    cdef Tuner tuner
    cdef float[:, :, ::1] pitch_rows
    cdef float[:, ::1] phasor_rows
    cdef float[::1] cents_rows, scratch
    cdef unsigned char[::1] break_rows
    cdef float slow_decay, fast_decay, slow_peak, fast_peak, step_cents, bang, least_peak

    def __init__(self, banks, Tuner tuner, float step_cents, level, double hop_s):
        capacity = (<FilterBank>banks[0]).rows.shape[0]
        self.banks, self.tuner, self.step_cents = list(banks), tuner, step_cents
        self.slow_decay, self.fast_decay = exp(-hop_s / level.slow_s), exp(-hop_s / level.fast_s)
        self.bang, self.least_peak = 10 ** (level.bang_db / 20), 10 ** (level.floor_db / 20)
        self.pitch_rows = self.pitch = np.zeros((capacity, len(banks), BANDS), np.float32)
        self.cents_rows = self.cents = np.zeros(capacity, np.float32)
        self.phasor_rows = self.phasors = np.zeros((capacity, 2), np.float32)
        self.break_rows = self.breaks = np.zeros(capacity, np.uint8)
        self.scratch = np.zeros(tuner.phasors.shape[1], np.float32)

    def run(self, int count, const float[::1] levels):
        cdef FilterBank bank, longest = self.banks[0]
        cdef int i, w, step, last = longest.weights.shape[0] - 1
        for i in range(count):
            self.break_rows[i] = self.tuner.update(&longest.rows[i, 0], levels[i], &self.scratch[0])
            self.cents_rows[i] = self.tuner.cents
            self.phasor_rows[i, 0], self.phasor_rows[i, 1] = self.tuner.frame_x, self.tuner.frame_y
            step = min(last, max(0, <int>floor(self.cents_rows[i] / self.step_cents + 0.5) + last // 2))
            for w in range(len(self.banks)):
                bank = self.banks[w]
                rt.band_sums(
                    &bank.rows[i, 0], &bank.weights[step, 0], &bank.starts[step, 0], &bank.widths[0], BANDS,
                    &self.pitch_rows[i, w, 0],
                )
            self.normalise(&self.pitch_rows[i, 0, 0], self.pitch_rows.shape[1] * BANDS)

    cdef void normalise(self, float *bands, int n) noexcept nogil:
        cdef int i
        cdef float top, gain
        cdef int32_t bits, top_bits = 0
        for i in range(n):  # floats from zero up order like their bits, and an integer maximum vectorises
            memcpy(&bits, bands + i, 4)
            top_bits = max(top_bits, bits)
        memcpy(&top, &top_bits, 4)
        top = max(self.least_peak, sqrtf(top))
        self.fast_peak = max(top, self.fast_peak * self.fast_decay)
        self.slow_peak = max(top, min(self.slow_peak * self.slow_decay, self.bang * self.fast_peak))
        gain = 1 / self.slow_peak
        for i in range(n):
            bands[i] = sqrtf(bands[i]) * gain


def whiten(const float[:, :, ::1] pitch, float[:, :, ::1] out):
    """Arrange (frames, 2, 252) bands as (frames, 12, 56) network input.

    For each window and octave a pitch class gets four values: its three log-compressed bands less
    the mean over half an octave around them, and that mean.
    """
    cdef float logs[BANDS]
    cdef float sums[SEMITONES + 1]
    cdef Py_ssize_t i, w, note, low, high, b
    cdef float mean
    cdef float *cell
    if pitch.shape[1] != 2 or pitch.shape[2] != BANDS or out.shape[0] < pitch.shape[0] or out.shape[2] != 56:
        raise ValueError("whiten maps (frames, 2, 252) to (frames, 12, 56)")
    sums[0] = 0
    for i in range(pitch.shape[0]):
        for w in range(2):
            rt.log1p_scaled(&pitch[i, w, 0], COMPRESSION, BANDS, logs)
            for note in range(SEMITONES):
                sums[note + 1] = sums[note] + (logs[3 * note] + logs[3 * note + 1] + logs[3 * note + 2])
            for note in range(SEMITONES):
                low, high = max(0, note - MEAN_REACH), min(SEMITONES, note + MEAN_REACH + 1)
                mean = (sums[high] - sums[low]) / (3 * (high - low))
                cell = &out[i, note % 12, 28 * w + 4 * (note // 12)]
                for b in range(3):
                    cell[b] = logs[3 * note + b] - mean
                cell[3] = MEAN_SCALE * mean - MEAN_OFFSET
