"""From interleaved samples at the input's rate to power spectra at the engine's."""

from kernels cimport RT_PAD, rt, rt_fft, rt_resampler, rt_select
from libc.math cimport fabsf, sqrt
from libc.string cimport memmove, memset

import numpy as np

rt_select()
SIMD = rt.name.decode()

include "simd/aligned.pxi"

cdef enum:
    CHUNK = 4096       # input samples taken at a time
    SPARE_HOPS = 7     # room in the history, so that it is seldom moved
    POLARITY_STEP = 257  # polarity is judged on one frame in this many; prime, so that no note hides from it

cdef double FAINTEST_SIDE = 1e-3  # of the mix's energy in a hop; less is not worth its transforms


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
    """Averages channels, turning over any that is in opposite phase to the loudest.

    The side signal is what that average loses of the first two channels. It is made only where there is room for it.
    """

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
            self.mix(&block[0, 0], block.shape[0], &out[0], NULL)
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

    cdef void mix(self, const float *block, Py_ssize_t frames, float *out, float *side) noexcept nogil:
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
            if side and channels == 2:
                rt.mix_stereo(block, self.gain[0], -self.gain[1], n, side)
            elif side:
                for i in range(n):
                    side[i] = self.gain[0] * sane(block[i * channels]) - self.gain[1] * sane(block[i * channels + 1])
            side += n if side else 0
            self.until_check -= n
            frames -= n
            block += n * channels
            out += n

    cdef void mix_int16_stereo(self, const short *block, Py_ssize_t frames, float *out, float *side) noexcept nogil:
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
            if side:
                rt.mix_int16(block, self.gain[0], -self.gain[1], n, side)
                side += n
            self.until_check -= n
            frames -= n
            block += 2 * n
            out += n


cdef class Spectrum:
    """One window's FFT, and the rows that it writes."""

    cdef readonly object power
    cdef rt_fft fft
    cdef int reach
    cdef float[::1] window, twiddles, work, spare
    cdef float[:, ::1] rows

    def __init__(self, window, int capacity):
        if window.fft_size % 128 or 2 * window.bins > window.fft_size:
            raise ValueError(f"the FFT's size must be a multiple of 128 and twice its bins, not {window.fft_size}")
        self.window, self.twiddles = aligned(window.shape()), aligned(window.twiddles())
        self.work = aligned(np.zeros(2 * window.fft_size + 4 * RT_PAD))
        self.fft = rt_fft(&self.window[0], &self.twiddles[0], &self.work[0], window.fft_size, window.bins)
        self.reach = window.fft_size + window.gap
        self.rows = self.power = np.zeros((capacity, window.bins), np.float32)
        self.spare = np.zeros(window.bins, np.float32)

    cdef void add(self, const float *samples, int row) noexcept nogil:
        """Add another signal's power to a row."""
        cdef float *power = &self.rows[row, 0]
        cdef float *more = &self.spare[0]
        cdef int i
        rt.power_spectrum(&self.fft, samples, more)
        for i in range(self.spare.shape[0]):
            power[i] += more[i]


cdef class Signal:
    """The mix or the side: its samples that wait for the resampler, those that have passed it, and its DC filter."""

    cdef float[::1] pending, history
    cdef double last_in, last_out

    def __init__(self, int pending, int history):
        self.pending, self.history = np.zeros(pending, np.float32), np.zeros(history, np.float32)

    cdef double remove_dc(self, int start, int count) noexcept nogil:
        """Filter this stretch of the history, and return its energy."""
        cdef float *newest = &self.history[start]
        cdef double energy = 0, last_in = self.last_in, last_out = self.last_out
        cdef double step, first
        cdef int i
        for i in range(0, count, 2):  # a one-pole high-pass at 18 Hz; two samples a turn halve the chain of waits
            step = newest[i] - last_in
            first = 0.99 * last_out + step
            last_in = newest[i + 1]
            last_out = 0.99 * 0.99 * last_out + (0.99 * step + (last_in - newest[i]))
            newest[i], newest[i + 1] = <float>first, <float>last_out
            energy += first * first + last_out * last_out
        self.last_in, self.last_out = last_in, last_out if last_out * last_out > 1e-20 else 0
        return energy


cdef inline void to_front(float *samples, int start, int count) noexcept nogil:
    memmove(samples, samples + start, count * sizeof(float))


cdef inline bint has_sound(const float *samples, Py_ssize_t count) noexcept nogil:
    cdef int found = 0
    cdef Py_ssize_t i
    for i in range(count):
        found |= samples[i] != 0
    return found


cdef class Stft:
    """Mixes, resamples, removes DC and writes one row of each window's `power` for each hop.

    With `hears_side`, the power of the side signal is added to that of the mix. For stereo, the sum is the mean of the
    two channels' powers, so nothing cancels. It costs nothing until the channels have differed.

    The STFT owns `power` and `levels`, and each `push` overwrites them from the first row.
    """

    cdef readonly object power, levels
    cdef readonly int count
    cdef rt_resampler resampler
    cdef Mixer mixer
    cdef const float[:, ::1] taps
    cdef list spectra
    cdef Signal mid, side
    cdef bint hears_side, has_side
    cdef int side_hops  # to go, until the windows hold nothing of the side signal that matters
    cdef float[::1] converted, row_levels
    cdef int sample_rate, hop, filled, available
    cdef int reach, end  # a history holds the windows' samples before `end`, the last hop of them unfinished

    def __init__(self, taps, int up, int down, int sample_rate, int hop, windows, int capacity, bint hears_side=True):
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
        self.mid, self.side = [Signal(taps.shape[1] + CHUNK, self.reach + SPARE_HOPS * hop) for _ in range(2)]
        self.hears_side = hears_side
        self.converted = np.zeros(CHUNK, np.float32)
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
        cdef float *mid
        cdef float *side
        if channels != self.mixer.channels:
            self.mixer = Mixer(channels, self.sample_rate)
        self.count = 0
        room = self.row_levels.shape[0] * self.hop - self.filled - 1
        total = min(total, room * self.resampler.down // self.resampler.up)
        while taken < total:
            n = min(total - taken, CHUNK // channels)
            mid = &self.mid.pending[self.available]
            side = &self.side.pending[self.available] if self.hears_side else NULL
            if floats is None and channels == 1:
                rt.from_int16(&integers[taken, 0], n, mid)
            elif floats is None and channels == 2:
                self.mixer.mix_int16_stereo(&integers[taken, 0], n, mid, side)
            elif floats is None:
                rt.from_int16(&integers[taken, 0], n * channels, &self.converted[0])
                self.mixer.mix(&self.converted[0], n, mid, side)
            else:
                self.mixer.mix(&floats[taken, 0], n, mid, side)
            if channels == 1 and self.has_side:
                memset(side, 0, n * sizeof(float))
            elif channels > 1 and side and not self.has_side:
                self.has_side = has_sound(side, n)
            self.available += n
            taken += n
            self.drain()
        return taken

    cdef void drain(self) noexcept:
        cdef rt_resampler twin
        cdef int place, room
        while True:
            room = self.hop - self.filled
            place = self.end - room
            if self.has_side:
                twin = self.resampler
                rt.resample(&twin, &self.side.pending[0], self.available, &self.side.history[place], room)
            self.filled += rt.resample(
                &self.resampler, &self.mid.pending[0], self.available, &self.mid.history[place], room
            )
            if self.filled < self.hop:
                break
            self.finish_hop()
            self.filled = 0
        self.available -= self.resampler.start
        to_front(&self.mid.pending[0], self.resampler.start, self.available)
        if self.has_side:
            to_front(&self.side.pending[0], self.resampler.start, self.available)
        self.resampler.start = 0

    cdef void finish_hop(self) noexcept:
        cdef Spectrum spectrum
        cdef int start, kept = self.reach - self.hop
        cdef double energy = self.mid.remove_dc(self.end - self.hop, self.hop)
        cdef double side_energy = self.side.remove_dc(self.end - self.hop, self.hop) if self.has_side else 0
        if side_energy > FAINTEST_SIDE * energy:
            self.side_hops = self.reach // self.hop + 1
        self.row_levels[self.count] = <float>sqrt((energy + side_energy) / self.hop)
        for spectrum in self.spectra:
            start = self.end - spectrum.reach
            rt.power_spectrum(&spectrum.fft, &self.mid.history[start], &spectrum.rows[self.count, 0])
            if self.side_hops:
                spectrum.add(&self.side.history[start], self.count)
        self.side_hops = max(0, self.side_hops - 1)
        if self.end == self.mid.history.shape[0]:
            to_front(&self.mid.history[0], self.end - kept, kept)
            if self.has_side:
                to_front(&self.side.history[0], self.end - kept, kept)
            self.end = kept
        self.end += self.hop
        self.count += 1
