"""From interleaved samples at the input's rate to power spectra at the engine's."""

cimport cython
from cpython.object cimport PyObject
from kernels cimport RT_PAD, rt, rt_fft, rt_high_pass, rt_resampler, rt_select
from libc.math cimport fabsf, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memmove, memset

from rtharmony._ext.dsp.pipeline cimport Block, Framer

import numpy as np

rt_select()
SIMD = rt.name.decode()

include "simd/aligned.pxi"

cdef enum:
    CHUNK = 4096       # input samples taken at a time
    MOST_WINDOWS = 8
    SPARE_HOPS = 7     # room in the history, so that it is seldom moved
    POLARITY_STEP = 257  # polarity is judged on one frame in this many; prime, so that no note hides from it

cdef float DC_POLE = 0.99  # a high-pass at 18 Hz
cdef float INSANE = 1e6
cdef double FAINTEST_SIDE = 1e-3  # of the mix's energy in a hop; less is not worth its transforms


cdef inline float sane(float sample) noexcept nogil:
    """NaN, infinity and values that no recording holds become silence."""
    return sample if fabsf(sample) < INSANE else 0


def peak_of(const float[:, ::1] block):
    """Return the largest magnitude, bad samples aside."""
    cdef const float *samples = &block[0, 0]
    cdef float peak, limit = INSANE
    cdef int32_t bits, limit_bits, top_bits = 0
    cdef Py_ssize_t i
    memcpy(&limit_bits, &limit, 4)
    for i in range(block.shape[0] * block.shape[1]):  # sizes order like their bits, and an integer maximum vectorises
        memcpy(&bits, samples + i, 4)
        bits &= 0x7FFFFFFF
        top_bits = max(top_bits, bits if bits < limit_bits else 0)
    memcpy(&peak, &top_bits, 4)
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
    cdef const int[::1] order
    cdef float[:, ::1] rows

    def __init__(self, window, int capacity):
        cdef int size = window.fft_size, bins = window.bins
        if size % 256 or size // (size & -size) not in (1, 5) or 2 * bins > size:
            raise ValueError(f"the FFT's size must be 256 or 1280 times a power of two, and twice its bins, not {size}")
        self.window = aligned(window.shape().reshape(4, -1, 2 * rt.fft_lanes).swapaxes(0, 1))
        self.twiddles = aligned(window.twiddles(rt.fft_lanes))
        self.order, self.work = window.row_order(rt.fft_lanes), aligned_zeros(size)
        self.fft = rt_fft(&self.window[0], &self.twiddles[0], &self.order[0], &self.work[0], size, bins)
        self.reach = window.fft_size + window.gap
        self.rows = self.power = aligned_zeros(capacity * bins + RT_PAD)[:capacity * bins].reshape(capacity, bins)
        self.spare = aligned_zeros(bins + RT_PAD)

    cdef void write(self, const float *end, int row) noexcept nogil:
        """Write the power of the samples before `end`."""
        rt.power_spectrum(&self.fft, end - self.reach, &self.rows[row, 0])

    cdef void add(self, const float *end, int row) noexcept nogil:
        """Add another signal's power to a row."""
        rt.power_spectrum(&self.fft, end - self.reach, &self.spare[0])
        rt.blend(&self.spare[0], 1, 1, self.fft.bins, &self.rows[row, 0])


cdef class Signal:
    """The mix or the side: its samples that wait for the resampler, those that have passed it, and its DC filter."""

    cdef float[::1] pending, history
    cdef rt_high_pass high_pass

    def __init__(self, int pending, int history):
        self.pending, self.history = aligned_zeros(pending), aligned_zeros(history)
        self.high_pass.pole = DC_POLE

    cdef double remove_dc(self, int start, int count) noexcept nogil:
        """Filter this stretch of the history, and return its energy."""
        return rt.high_pass(&self.high_pass, &self.history[start], count)


cdef inline void to_front(float *samples, int start, int count) noexcept nogil:
    memmove(samples, samples + start, count * sizeof(float))


cdef inline bint has_sound(const float *samples, Py_ssize_t count) noexcept nogil:
    cdef int found = 0
    cdef Py_ssize_t i
    for i in range(count):
        found |= samples[i] != 0
    return found


@cython.final
cdef class Stft(Framer):
    """Mixes, resamples, removes DC and writes one row of each window's `power` for each hop.

    With `hears_side`, the power of the side signal is added to that of the mix. For stereo, the sum is the mean of the
    two channels' powers, so nothing cancels. It costs nothing until the channels have differed.

    The STFT owns `power` and `levels`, which have a row for each frame of a batch.
    """

    cdef readonly object power, levels
    cdef readonly int last_count  # of the last batch that had any frame
    cdef rt_resampler resampler
    cdef Mixer mixer
    cdef const float[:, ::1] taps
    cdef list owned
    cdef PyObject *spectra[MOST_WINDOWS]
    cdef Signal mid, side
    cdef bint hears_side, has_side
    cdef int side_hops  # to go, until the windows hold nothing of the side signal that matters
    cdef float[::1] converted, row_levels
    cdef int sample_rate, windows, hop, filled, available
    cdef int reach, end  # a history holds the windows' samples before `end`, the last hop of them unfinished

    def __init__(self, taps, int up, int down, int sample_rate, int hop, windows, int capacity, bint hears_side=True):
        self.taps = aligned(taps).reshape(taps.shape)
        self.resampler = rt_resampler(&self.taps[0, 0], taps.shape[1], taps.shape[0], up, down, 0, 0)
        self.sample_rate = sample_rate
        self.set_channels(1)
        if hop < 1:
            raise ValueError(f"a hop needs samples, not {hop}")
        if len(windows) > MOST_WINDOWS:
            raise ValueError(f"there can be {MOST_WINDOWS} windows, not {len(windows)}")
        self.hop, self.capacity, self.windows = hop, capacity, len(windows)
        self.consumed_at_next_frame = self.samples_for(1)
        self.owned = [Spectrum(window, capacity) for window in windows]
        self.power = [spectrum.power for spectrum in self.owned]
        for n, spectrum in enumerate(self.owned):
            self.spectra[n] = <PyObject *>spectrum
        self.end = self.reach = max([hop] + [window.fft_size + window.gap for window in windows])
        self.mid, self.side = [Signal(taps.shape[1] + CHUNK, self.reach + SPARE_HOPS * hop) for _ in range(2)]
        self.hears_side = hears_side
        self.converted = np.zeros(CHUNK, np.float32)
        self.available = taps.shape[1] - 1
        self.row_levels = self.levels = np.zeros(capacity, np.float32)

    cdef long long samples_for(self, long long frames) noexcept nogil:
        return (frames * self.hop - 1) * self.resampler.down // self.resampler.up + 1

    cdef int set_channels(self, int channels) except -1:
        if not 0 < channels <= CHUNK:
            raise ValueError(f"cannot mix {channels} channels")
        self.mixer = Mixer(channels, self.sample_rate)
        return Framer.set_channels(self, channels)

    cdef Py_ssize_t take(self, Block block) noexcept nogil:
        """Samples wait for the resampler until they complete a frame, so that small blocks cost little."""
        cdef Py_ssize_t taken = 0, n, total = block.frames
        self.count = 0
        if self.consumed + total >= self.consumed_at_next_frame:
            total = min(total, self.samples_for(self.frames + self.capacity + 1) - 1 - self.consumed)
        while taken < total:
            n = min(total - taken, self.mid.pending.shape[0] - self.available)
            if block.is_int16 and block.channels > 2:
                n = min(n, CHUNK // block.channels)
            self.mix(block, taken, n)
            self.available += n
            self.consumed += n
            taken += n
            if self.consumed >= self.consumed_at_next_frame or self.available == self.mid.pending.shape[0]:
                self.drain()
        self.last_count = self.count or self.last_count
        return taken

    cdef void mix(self, Block block, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        cdef const float *floats = <const float *>block.samples + first * block.channels
        cdef const short *integers = <const short *>block.samples + first * block.channels
        cdef float *mid = &self.mid.pending[self.available]
        cdef float *side = &self.side.pending[self.available] if self.hears_side else NULL
        if not block.is_int16:
            self.mixer.mix(floats, count, mid, side)
        elif block.channels == 1:
            rt.from_int16(integers, count, mid)
        elif block.channels == 2:
            self.mixer.mix_int16_stereo(integers, count, mid, side)
        else:
            rt.from_int16(integers, count * block.channels, &self.converted[0])
            self.mixer.mix(&self.converted[0], count, mid, side)
        if block.channels == 1 and self.has_side:
            memset(side, 0, count * sizeof(float))
        elif block.channels > 1 and side and not self.has_side:
            self.has_side = has_sound(side, count)

    cdef void drain(self) noexcept nogil:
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

    cdef void finish_hop(self) noexcept nogil:
        cdef int n, kept = self.reach - self.hop
        cdef double energy = self.mid.remove_dc(self.end - self.hop, self.hop)
        cdef double side_energy = self.side.remove_dc(self.end - self.hop, self.hop) if self.has_side else 0
        if side_energy > FAINTEST_SIDE * energy:
            self.side_hops = self.reach // self.hop + 1
        self.row_levels[self.count] = <float>sqrt((energy + side_energy) / self.hop)
        for n in range(self.windows):
            (<Spectrum>self.spectra[n]).write(&self.mid.history[0] + self.end, self.count)
            if self.side_hops:
                (<Spectrum>self.spectra[n]).add(&self.side.history[0] + self.end, self.count)
        self.side_hops = max(0, self.side_hops - 1)
        if self.end == self.mid.history.shape[0]:
            to_front(&self.mid.history[0], self.end - kept, kept)
            if self.has_side:
                to_front(&self.side.history[0], self.end - kept, kept)
            self.end = kept
        self.end += self.hop
        self.count += 1
        self.frames += 1
        self.consumed_at_next_frame = self.samples_for(self.frames + 1)
