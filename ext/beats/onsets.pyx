"""From two power spectra to the beat network's input. rtharmony/beats/onsets.py lists the values."""

from kernels cimport rt, rt_select
from libc.math cimport sqrtf
from libc.string cimport memcpy

from rtharmony._ext.dsp.pipeline cimport Processor

import numpy as np

rt_select()

cdef enum:
    BANDS = 32
    NOTES = 64
    GROUPS = 4         # bands and notes are each summed in this many registers
    BASS_NOTES = 22
    SPEEDS = 4         # running means of the chroma
    PAST = 3           # frames that a rise looks back over, at most
    INPUTS = 2 * BANDS + 4 * GROUPS

cdef float FLOOR = 1e-5        # a magnitude that counts as silence
cdef float MASKED = 0.01       # a band this far below the mean of all is not turned up any further
cdef float COMPRESSION = 3     # where the logarithm takes over, against the band's mean
cdef float TINY = 1e-12        # keeps decaying values from becoming denormal, which is slow


cdef class Filters:
    """A sparse filter bank over an STFT's rows of power."""

    cdef const float[:, ::1] rows
    cdef const float[::1] weights
    cdef const int[::1] starts, widths

    def __init__(self, weights, starts, widths, power):
        self.weights, self.starts, self.widths, self.rows = weights, starts, widths, power

    cdef float magnitudes(self, int row, float *out) noexcept nogil:
        """Write each band's magnitude, and return their mean."""
        cdef int b, count = self.starts.shape[0]
        cdef float total = 0
        rt.band_sums(&self.rows[row, 0], &self.weights[0], &self.starts[0], &self.widths[0], count, out)
        for b in range(count):
            out[b] = sqrtf(out[b]) + TINY
            total += out[b]
        return total / count


cdef float cosine_distance(const float *a, const float *b) noexcept nogil:
    """One less the correlation of two chromas; 0 where both are flat."""
    cdef float offset = 0, apart = 0, spread = 0.05, mean_a = 0, mean_b = 0
    cdef int i
    for i in range(12):
        mean_a += a[i] / 12
        mean_b += b[i] / 12
    for i in range(12):
        offset = (a[i] - mean_a) - (b[i] - mean_b)
        apart += offset * offset
        spread += (a[i] - mean_a) * (a[i] - mean_a) + (b[i] - mean_b) * (b[i] - mean_b)
    return apart / spread


cdef inline float folded(const float *notes, int lowest, int end) noexcept nogil:
    """The sum of a note and its octaves."""
    cdef float total = 0
    cdef int n
    for n in range(lowest, end, 12):
        total += notes[n]
    return total


cdef class Onsets(Processor):
    """Owns `out` (frames, 80)."""

    cdef readonly object out
    cdef Filters bands, notes
    cdef float[:, ::1] rows
    cdef float mean_rate, memory_decay, share, mean_level, mean_note
    cdef float chroma_rates[SPEEDS]
    cdef float band_means[BANDS]
    cdef float past_bands[PAST][BANDS]
    cdef float past_notes[PAST][NOTES]
    cdef float remembered[NOTES]
    cdef float chromas[2][SPEEDS][12]

    def __init__(self, Filters bands, Filters notes, float mean_rate, float memory_decay, chroma_rates):
        if bands.starts.shape[0] != BANDS or notes.starts.shape[0] != NOTES:
            raise ValueError(f"the banks must have {BANDS} bands and {NOTES} notes")
        self.bands, self.notes = bands, notes
        self.mean_rate, self.memory_decay, self.chroma_rates = mean_rate, memory_decay, chroma_rates
        self.share, self.capacity = 1, bands.rows.shape[0]
        self.rows = self.out = np.zeros((bands.rows.shape[0], INPUTS), np.float32)

    cdef void process(self, int count) noexcept nogil:
        cdef int row
        for row in range(count):
            self.measure_bands(row, &self.rows[row, 0])
            self.measure_notes(row, &self.rows[row, 2 * BANDS + GROUPS])
            self.share = max(self.mean_rate, self.share / (1 + self.share))  # a plain mean until there is enough

    cdef void measure_bands(self, int row, float *out) noexcept nogil:
        cdef float now[BANDS]
        cdef float ratios[2 * BANDS]
        cdef float logs[2 * BANDS]
        cdef float *loud_rises = out + 2 * BANDS
        cdef float usual
        cdef int b
        self.mean_level += self.share * (self.bands.magnitudes(row, now) - self.mean_level)
        for b in range(GROUPS):
            loud_rises[b] = 0
        for b in range(BANDS):
            self.band_means[b] += self.share * (now[b] - self.band_means[b])
            usual = self.band_means[b] + MASKED * self.mean_level + FLOOR
            ratios[b], ratios[BANDS + b] = now[b] / usual, self.past_bands[1][b] / usual
            loud_rises[b * GROUPS // BANDS] += max(0, now[b] - self.past_bands[1][b]) / (self.mean_level + FLOOR)
        rt.log1p_scaled(ratios, COMPRESSION, 2 * BANDS, logs)
        for b in range(BANDS):
            out[b] = logs[b] - 1.2
            out[BANDS + b] = 2 * max(0, logs[b] - logs[BANDS + b])
        for b in range(GROUPS):
            loud_rises[b] = sqrtf(0.25 * loud_rises[b])
        memcpy(self.past_bands[1], self.past_bands[0], sizeof(now))
        memcpy(self.past_bands[0], now, sizeof(now))

    cdef void measure_notes(self, int row, float *out) noexcept nogil:
        cdef float now[NOTES]
        cdef float before[NOTES + 2]  # with each end twice
        cdef float rises[2 * NOTES]
        cdef float chroma[2][12]
        cdef float scale, nearby, total, decay = self.memory_decay
        cdef int n, part, group
        self.mean_note += self.share * (self.notes.magnitudes(row, now) - self.mean_note)
        scale = 1 / sqrtf(self.mean_note + FLOOR)
        memcpy(&before[1], self.past_notes[PAST - 1], sizeof(now))
        before[0], before[NOTES + 1] = before[1], before[NOTES]
        for n in range(NOTES):
            now[n] = sqrtf(now[n])
            self.remembered[n] = max(before[n + 1], self.remembered[n] * decay)
            nearby = max(before[n + 1], <float>0.9 * max(before[n], before[n + 2]))  # not vibrato
            rises[n] = <float>0.6 * max(<float>0, now[n] - nearby)
            rises[NOTES + n] = <float>0.8 * max(<float>0, now[n] - self.remembered[n])
        for group in range(2 * GROUPS):
            total = 0
            for n in range(NOTES // GROUPS):
                total += rises[group * (NOTES // GROUPS) + n]
            out[group] = sqrtf(scale * total)  # a note out of near silence would dwarf every other input
        for n in range(12):
            chroma[0][n] = scale * folded(now, n, BASS_NOTES)
            chroma[1][(BASS_NOTES + n) % 12] = scale * folded(now, BASS_NOTES + n, NOTES)
        for part in range(2):
            self.follow_chroma(part, chroma[part], out + 2 * GROUPS + 2 * part)
        for n in range(PAST - 1, 0, -1):
            memcpy(self.past_notes[n], self.past_notes[n - 1], sizeof(now))
        memcpy(self.past_notes[0], now, sizeof(now))

    cdef void follow_chroma(self, int part, const float *chroma, float *out) noexcept nogil:
        cdef int speed, n
        for speed in range(SPEEDS):
            for n in range(12):
                self.chromas[part][speed][n] += self.chroma_rates[speed] * (chroma[n] - self.chromas[part][speed][n])
        out[0] = 4 * sqrtf(cosine_distance(self.chromas[part][0], self.chromas[part][2])) - 1.5
        out[1] = 4 * sqrtf(cosine_distance(self.chromas[part][1], self.chromas[part][3])) - 1.5
