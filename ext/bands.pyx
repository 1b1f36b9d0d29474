"""From spectra to tuned, level-normalised pitch bands, and from those to the network's input."""

from kernels cimport rt, rt_select
from libc.math cimport M_PI, atan2, copysign, fabs, floor, sqrtf
from libc.stdint cimport int32_t
from libc.string cimport memcpy

import numpy as np

rt_select()

cdef enum:
    BANDS = 252
    SEMITONES = 84


cdef class Tuner:
    """A running estimate of the tuning: the phase of the spectrum's ripple at one cycle a semitone.

    The estimate may pass +-50 cents a little, or briefly, before it wraps: music near a quarter tone keeps one
    name, and yet a first impression on the wrong side is put right.
    """

    cdef const float[:, ::1] phasors
    cdef double keep, x, y, cents, overshoot, patience

    def __init__(self, phasors, double keep, double patience):
        """`phasors` (3, bins) holds each bin's weighted cosine, weighted sine and weight.

        `patience` is how much overshoot, in cents summed over frames, makes the estimate wrap.
        """
        self.phasors = phasors
        self.keep, self.patience = keep, patience
        self.x = 0.5  # a few frames' worth of belief in A = 440 Hz

    cdef double update(self, const float *power, float *scratch) noexcept nogil:
        cdef int i, n = self.phasors.shape[1]
        cdef double total, cents
        for i in range(n):
            scratch[i] = sqrtf(power[i])
        total = rt.dot(scratch, &self.phasors[2, 0], n)
        if total > 1e-6:
            self.x = self.keep * self.x + rt.dot(scratch, &self.phasors[0, 0], n) / total
            self.y = self.keep * self.y + rt.dot(scratch, &self.phasors[1, 0], n) / total
            cents = atan2(self.y, self.x + 0.3) * 50 / M_PI
            if cents - self.cents > 50 and cents > 40:
                cents -= 100
            elif self.cents - cents > 50 and cents < -40:
                cents += 100
            self.overshoot = max(0, self.overshoot + fabs(cents) - 53)
            if self.overshoot > self.patience:
                cents, self.overshoot = cents - copysign(100, cents), 0
            self.cents = cents
        return self.cents


cdef class Bank:
    """One window's filter banks, one for each tuning step, and the framer's rows that they read."""

    cdef const float[:, ::1] rows, weights
    cdef const int[::1] widths
    cdef const int[:, ::1] starts

    def __init__(self, weights, starts, widths, power):
        self.weights, self.starts, self.widths, self.rows = weights, starts, widths, power


cdef class Bands:
    """Applies the banks at the running tuning and divides by a decaying peak.

    Owns `pitch` (frames, windows, 252) and `cents`, overwritten by each `run`.
    """

    cdef readonly object pitch, cents
    cdef list banks
    cdef Tuner tuner
    cdef float[:, :, ::1] pitch_rows
    cdef float[::1] cents_rows, scratch
    cdef float slow_decay, fast_decay, slow_peak, fast_peak, step_cents

    def __init__(self, banks, Tuner tuner, float step_cents, float slow_decay, float fast_decay):
        capacity = (<Bank>banks[0]).rows.shape[0]
        self.banks, self.tuner, self.step_cents = list(banks), tuner, step_cents
        self.slow_decay, self.fast_decay = slow_decay, fast_decay
        self.pitch_rows = self.pitch = np.zeros((capacity, len(banks), BANDS), np.float32)
        self.cents_rows = self.cents = np.zeros(capacity, np.float32)
        self.scratch = np.zeros(tuner.phasors.shape[1], np.float32)

    def run(self, int count):
        cdef Bank bank, longest = self.banks[0]
        cdef int i, w, step, last = longest.weights.shape[0] - 1
        for i in range(count):
            self.cents_rows[i] = self.tuner.update(&longest.rows[i, 0], &self.scratch[0])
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
        top = max(<float>1e-5, sqrtf(top))
        # The slow peak rides the music. The fast one lets go of a bang that was 40 dB above it.
        self.fast_peak = max(top, self.fast_peak * self.fast_decay)
        self.slow_peak = max(top, min(self.slow_peak * self.slow_decay, 100 * self.fast_peak))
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
            rt.log1p_scaled(&pitch[i, w, 0], 200, BANDS, logs)
            for note in range(SEMITONES):
                sums[note + 1] = sums[note] + (logs[3 * note] + logs[3 * note + 1] + logs[3 * note + 2])
            for note in range(SEMITONES):
                low, high = max(0, note - 3), min(SEMITONES, note + 4)
                mean = (sums[high] - sums[low]) / (3 * (high - low))
                cell = &out[i, note % 12, 28 * w + 4 * (note // 12)]
                for b in range(3):
                    cell[b] = logs[3 * note + b] - mean
                cell[3] = 0.4 * mean - 0.8
