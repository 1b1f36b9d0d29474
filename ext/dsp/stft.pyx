"""From interleaved samples at the input's rate to power spectra at the engine's."""

from kernels cimport RT_PAD, rt, rt_fft, rt_resampler, rt_select
from libc.math cimport fabsf, sqrt
from libc.string cimport memmove

import numpy as np

rt_select()
SIMD = rt.name.decode()

include "simd/aligned.pxi"

cdef enum:
    CHUNK = 4096       # input samples taken at a time
    SPARE_HOPS = 7     # room in the history, so that it is seldom moved
    POLARITY_STEP = 257  # polarity is judged on one frame in this many; prime, so that no note hides from it


cdef inline float sane(float sample) noexcept nogil:
    """NaN, infinity and values that no recording holds become silence."""
    return sample if fabsf(sample) < 1e6 else 0


def peak_of(const float[:, ::1] block):
    """Return the largest magnitude, bad samples aside."""
    cdef const float *samples = &block[0, 0]
    cdef float peak = 0
    cdef Py_ssize_t i
    for i in range(block.shape[0] * block.shape[1]):
        peak = max(peak, fabsf(sane(samples[i])))
    return peak


cdef class Mixer:
    """Averages channels, turning over any that is in opposite phase to the loudest."""

    cdef readonly int channels
    cdef int until_check
    cdef double keep
    cdef float[::1] gain
    cdef double[::1] energy, agreement

    def __init__(self, int channels, int sample_rate):
        self.channels = channels
        self.keep = 1 - POLARITY_STEP / (0.5 * sample_rate)
        self.gain = np.full(channels, 1.0 / channels, np.float32)
        self.energy, self.agreement = np.zeros((2, channels))

    def mono(self, const float[:, ::1] block):
        cdef float[::1] out = np.zeros(block.shape[0], np.float32)
        if block.shape[0] and block.shape[1] == self.channels:
            self.mix(&block[0, 0], block.shape[0], &out[0])
        return np.asarray(out)

    cdef void check_polarity(self, const float *frame) noexcept nogil:
        cdef int c, loudest = 0
        cdef double reference, sample, correlation
        for c in range(self.channels):
            sample = sane(frame[c])
            self.energy[c] = self.keep * self.energy[c] + sample * sample + 1e-30
            if self.energy[c] > 2 * self.energy[loudest]:
                loudest = c
        reference = sane(frame[loudest]) * self.gain[loudest] * self.channels
        for c in range(self.channels):
            self.agreement[c] = self.keep * self.agreement[c] + sane(frame[c]) * reference + 1e-30
            correlation = self.agreement[c] / sqrt(self.energy[c] * self.energy[loudest])
            if c != loudest and correlation < -0.7:
                self.gain[c] = -1.0 / self.channels
            elif c != loudest and correlation > -0.2:
                self.gain[c] = 1.0 / self.channels

    cdef void mix(self, const float *block, Py_ssize_t frames, float *out) noexcept nogil:
        cdef Py_ssize_t i, c, n, channels = self.channels
        cdef float total
        if channels == 1:
            for i in range(frames):
                out[i] = sane(block[i])
            return
        while frames:
            if self.until_check == 0:
                self.check_polarity(block)
                self.until_check = POLARITY_STEP
            n = min(frames, self.until_check)
            if channels == 2:
                rt.mix_stereo(block, self.gain[0], self.gain[1], n, out)
            else:
                for i in range(n):
                    total = 0
                    for c in range(channels):
                        total += self.gain[c] * sane(block[i * channels + c])
                    out[i] = total
            self.until_check -= n
            frames -= n
            block += n * channels
            out += n

    cdef void mix_int16_stereo(self, const short *block, Py_ssize_t frames, float *out) noexcept nogil:
        """What most files hold. This saves a pass to convert them."""
        cdef float frame[2]
        cdef Py_ssize_t n
        while frames:
            if self.until_check == 0:
                rt.from_int16(block, 2, frame)
                self.check_polarity(frame)
                self.until_check = POLARITY_STEP
            n = min(frames, self.until_check)
            rt.mix_int16(block, self.gain[0], self.gain[1], n, out)
            self.until_check -= n
            frames -= n
            block += 2 * n
            out += n


cdef class Spectrum:
    """One window's FFT, and the rows that it writes."""

    cdef readonly object power
    cdef rt_fft fft
    cdef int reach
    cdef float[::1] window, twiddles, work
    cdef float[:, ::1] rows

    def __init__(self, window, int capacity):
        if window.fft_size % 128 or 2 * window.bins > window.fft_size:
            raise ValueError(f"the FFT's size must be a multiple of 128 and twice its bins, not {window.fft_size}")
        self.window, self.twiddles = aligned(window.shape()), aligned(window.twiddles())
        self.work = aligned(np.zeros(2 * window.fft_size + 4 * RT_PAD))
        self.fft = rt_fft(&self.window[0], &self.twiddles[0], &self.work[0], window.fft_size, window.bins)
        self.reach = window.fft_size + window.gap
        self.rows = self.power = np.zeros((capacity, window.bins), np.float32)


cdef class Stft:
    """Mixes, resamples, removes DC and writes one row of each window's `power` for each hop.

    The STFT owns `power` and `levels`, and each `push` overwrites them from the first row.
    """

    cdef readonly object power, levels
    cdef readonly int count
    cdef rt_resampler resampler
    cdef Mixer mixer
    cdef const float[:, ::1] taps
    cdef list spectra
    cdef float[::1] converted, pending, history, row_levels
    cdef int sample_rate, hop, filled, available
    cdef int reach, end  # `history` holds the windows' samples before `end`, the last hop of them unfinished
    cdef double last_in, last_out

    def __init__(self, taps, int up, int down, int sample_rate, int hop, windows, int capacity):
        self.taps = aligned(taps).reshape(taps.shape)
        self.resampler = rt_resampler(&self.taps[0, 0], taps.shape[1], taps.shape[0], up, down, 0, 0)
        self.sample_rate = sample_rate
        self.mixer = Mixer(1, sample_rate)
        if hop < 2 or hop % 2:
            raise ValueError(f"the hop must be even, not {hop}")
        self.hop = hop
        self.spectra = [Spectrum(window, capacity) for window in windows]
        self.power = [spectrum.power for spectrum in self.spectra]
        self.end = self.reach = max([hop] + [window.fft_size + window.gap for window in windows])
        self.history = np.zeros(self.reach + SPARE_HOPS * hop, np.float32)
        self.converted = np.zeros(CHUNK, np.float32)
        self.pending = np.zeros(taps.shape[1] + CHUNK, np.float32)
        self.available = taps.shape[1] - 1
        self.row_levels = self.levels = np.zeros(capacity, np.float32)

    def push(self, block):
        """Take as much of `block` (float32 or int16) as fits `power`; return how many frames, and set `count`."""
        cdef const float[:, ::1] floats = None
        cdef const short[:, ::1] integers = None
        if block.itemsize == sizeof(short):
            integers = block
        else:
            floats = block
        cdef Py_ssize_t taken = 0, n, total = block.shape[0], channels = block.shape[1]
        cdef long long room
        if channels != self.mixer.channels:
            self.mixer = Mixer(channels, self.sample_rate)
        self.count = 0
        room = self.row_levels.shape[0] * self.hop - self.filled - 1
        total = min(total, room * self.resampler.down // self.resampler.up)
        while taken < total:
            n = min(total - taken, CHUNK // channels)
            if floats is None and channels == 1:
                rt.from_int16(&integers[taken, 0], n, &self.pending[self.available])
            elif floats is None and channels == 2:
                self.mixer.mix_int16_stereo(&integers[taken, 0], n, &self.pending[self.available])
            elif floats is None:
                rt.from_int16(&integers[taken, 0], n * channels, &self.converted[0])
                self.mixer.mix(&self.converted[0], n, &self.pending[self.available])
            else:
                self.mixer.mix(&floats[taken, 0], n, &self.pending[self.available])
            self.available += n
            taken += n
            self.drain()
        return taken

    cdef void drain(self) noexcept:
        cdef float *newest
        while True:
            newest = &self.history[self.end - self.hop]
            self.filled += rt.resample(
                &self.resampler, &self.pending[0], self.available, newest + self.filled, self.hop - self.filled
            )
            if self.filled < self.hop:
                break
            self.finish_hop(newest)
            self.filled = 0
        self.available -= self.resampler.start
        memmove(&self.pending[0], &self.pending[self.resampler.start], self.available * sizeof(float))
        self.resampler.start = 0

    cdef void finish_hop(self, float *newest) noexcept:
        cdef Spectrum spectrum
        cdef Py_ssize_t i, kept = self.reach - self.hop
        cdef double energy = 0, last_in = self.last_in, last_out = self.last_out
        cdef double step, first
        for i in range(0, self.hop, 2):  # a one-pole high-pass at 18 Hz; two samples a turn halve the chain of waits
            step = newest[i] - last_in
            first = 0.99 * last_out + step
            last_in = newest[i + 1]
            last_out = 0.99 * 0.99 * last_out + (0.99 * step + (last_in - newest[i]))
            newest[i], newest[i + 1] = <float>first, <float>last_out
            energy += first * first + last_out * last_out
        self.last_in, self.last_out = last_in, last_out if last_out * last_out > 1e-20 else 0
        self.row_levels[self.count] = <float>sqrt(energy / self.hop)
        for spectrum in self.spectra:
            rt.power_spectrum(&spectrum.fft, &self.history[self.end - spectrum.reach], &spectrum.rows[self.count, 0])
        if self.end == self.history.shape[0]:
            memmove(&self.history[0], &self.history[self.end - kept], kept * sizeof(float))
            self.end = kept
        self.end += self.hop
        self.count += 1
