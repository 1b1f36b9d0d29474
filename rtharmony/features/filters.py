"""The engine's fixed tables: resampling filter, windows, pitch filter banks."""

from dataclasses import dataclass
from functools import cache, lru_cache
from math import ceil, gcd

import numpy as np

RATE = 11025
LOWEST_NOTE = 24  # C1, as a MIDI number
OCTAVES = 7
BANDS = OCTAVES * 36  # three a semitone; the middle one is the note
TUNING_STEP_CENTS = 5
RESAMPLER_DELAY_S = 1 / 1500
_TOP_HZ = 4500
_PAD = 16  # the kernels take rows whose length is a multiple of this


def _padded(length: float) -> int:
    return ceil(length / _PAD) * _PAD


@dataclass(frozen=True)
class Window:
    """A window that ends at the newest sample. `fall` is half of `length` in a Hann window.

    A short fall puts the weight on recent audio, which saves delay at the price of wider skirts.
    `size` pads the window with zeros to a length that the FFT likes. `gap` makes it end that much earlier.
    """

    length: int
    fall: int
    size: int = 0
    gap: int = 0

    @cache  # noqa: B019 (windows are few, and live as long as the program)
    def shape(self) -> np.ndarray:
        """Return the weights, scaled so that a sinusoid's spectral peak is its amplitude."""
        rise = self.length - self.fall
        phase = np.concatenate([(np.arange(rise) + 0.5) / rise, 1 + (np.arange(self.fall) + 0.5) / self.fall])
        weights = np.sin(np.pi / 2 * phase) ** 2
        return np.pad(2 * weights / weights.sum(), (self.fft_size - self.length, 0))

    @cache  # noqa: B019
    def twiddles(self) -> np.ndarray:
        """Return the factors for each step of ext/simd/fft_body.h in turn, real parts before imaginary ones."""
        turns: list[np.ndarray] = []
        n = self.fft_size // 2
        while n % 4 == 0:
            turns.append(np.outer((1, 2, 3), np.arange(n // 4)).repeat(4 if len(turns) == 1 else 1) / n)
            n //= 4
        turns += [*np.outer(np.arange(n), np.arange(n)) / n, np.arange(self.bins) / self.fft_size]
        return np.concatenate([part(-2 * np.pi * turn) for turn in turns for part in (np.cos, np.sin)])

    @property
    def fft_size(self) -> int:
        return max(self.size, self.length)

    @property
    def bins(self) -> int:
        """How many bins of the spectrum the engine keeps."""
        return _padded(_TOP_HZ * self.fft_size / RATE)

    @property
    def delay_s(self) -> float:
        """How far the window's centre of energy lies behind the newest sample."""
        energy = self.shape()[::-1] ** 2
        return float(((self.gap + np.arange(len(energy))) * energy).sum() / energy.sum() / RATE)


@lru_cache(4)
def resampling_filter(sample_rate: int) -> tuple[np.ndarray, int, int]:
    """Return the polyphase taps of a Kaiser low-pass (60 dB), and the ratio `up`, `down`.

    This is the filter that scipy.signal.firwin designs. Importing any of SciPy would double the
    start-up time, so the formula stands here.
    """
    common = gcd(RATE, sample_rate)
    up, down = RATE // common, sample_rate // common
    phases = min(up, 512)
    half = RESAMPLER_DELAY_S * sample_rate
    offsets = np.arange(_padded(2 * half))[::-1] + np.arange(phases)[:, None] / phases - half
    taper = np.i0(5.65 * np.sqrt(np.clip(1 - (offsets / half) ** 2, 0, 1)))
    taper[np.abs(offsets) > half] = 0
    taps = np.sinc(offsets * min(1, RATE / sample_rate)) * taper
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32), up, down


@lru_cache(16)
def pitch_banks(window: Window, span_cents: int, tuning_hz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return triangular weights and their first bins for each tuning within +-`span_cents`, and each band's width.

    Where a band is narrower than a bin, the triangle widens to interpolate between bins.
    """
    cents = np.arange(-span_cents, span_cents + 1, TUNING_STEP_CENTS)[:, None]
    notes = LOWEST_NOTE + (np.arange(BANDS) - 1) / 3 + cents / 100
    centres = (tuning_hz * 2 ** ((notes - 69) / 12) * window.fft_size / RATE).astype(np.float32)
    reach = np.maximum(1, centres * np.float32(2 ** (1 / 36) - 1))
    widths = np.array([_padded(2 * most) for most in reach.max(axis=0)], np.intc)
    starts = np.minimum(np.ceil(centres - reach), window.bins - widths, dtype=np.float32)  # never past the spectrum
    band, offset = np.repeat(np.arange(BANDS), widths), np.concatenate([np.arange(width) for width in widths])
    weights = np.maximum(0, 1 - np.abs((starts - centres)[:, band] + offset) / reach[:, band])
    return np.ascontiguousarray(weights, np.float32), starts.astype(np.intc), widths


@lru_cache(4)
def tuning_phasors(window: Window, tuning_hz: float) -> np.ndarray:
    """Return (5, bins): each bin's place within its semitone as a cosine and a sine, its weight, and then likewise
    its place on the circle of fifths from A."""
    hertz = np.maximum(np.arange(_padded(2400 * window.fft_size / RATE)), 1) * RATE / window.fft_size
    weight = np.sin(np.pi * np.clip(np.log2(hertz / 140) / 4, 0, 1)) ** 2
    angle = 2 * np.pi * 12 * np.log2(hertz / tuning_hz)
    fifths = angle * 7 / 12
    return (weight * [np.cos(angle), np.sin(angle), np.ones_like(angle), np.cos(fifths), np.sin(fifths)]).astype("f4")
