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


def _turned(turns: np.ndarray) -> np.ndarray:
    """Return (rows, 2, columns): the real and the imaginary parts of so many clockwise turns."""
    return np.stack([np.cos(2 * np.pi * turns), -np.sin(2 * np.pi * turns)], axis=1)


def _radices(length: int) -> list[int]:
    radix = next((radix for radix in (4, 2, 5) if length % radix == 0), None)
    return [radix, *_radices(length // radix)] if radix else []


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
    def twiddles(self, lanes: int) -> np.ndarray:
        """Return the factors of ext/simd/fft_body.h: across the lanes, for parting, and then for each pass."""
        rows = self.fft_size // lanes // 2
        frequencies = np.arange(rows + 1)[:, None]
        factors = [0.5 * _turned(frequencies * np.arange(lanes) / self.fft_size), _turned(frequencies / rows / 2)]
        for radix in _radices(rows):
            factors.append(_turned(np.outer(np.arange(rows // radix), np.arange(1, radix)).reshape(-1, 1) / rows))
            rows //= radix
        return np.concatenate([factor.ravel() for factor in factors])

    @cache  # noqa: B019
    def row_order(self, lanes: int) -> np.ndarray:
        """Return the row in which those passes leave each frequency, and then the first again."""
        rows = self.fft_size // lanes // 2
        order = np.arange(rows, dtype=np.intc).reshape(_radices(rows)).T.ravel()
        return np.append(order, order[0])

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


def band_widths(reaches: np.ndarray) -> np.ndarray:
    """Return how many bins each band weighs. The kernel takes four bands of one width: 4, or a multiple of 8."""
    needed = 2 * reaches.reshape(-1, 4).max(axis=1).repeat(4)
    return np.where(needed <= 4, 4, np.ceil(needed / 8) * 8).astype(np.intc)


@lru_cache(16)
def pitch_banks(window: Window, span_cents: int, tuning_hz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return triangular weights and their first bins for each tuning within +-`span_cents`, and each band's width.

    Where a band is narrower than a bin, the triangle widens to interpolate between bins.
    """
    cents = np.arange(-span_cents, span_cents + 1, TUNING_STEP_CENTS)[:, None]
    notes = LOWEST_NOTE + (np.arange(BANDS) - 1) / 3 + cents / 100
    centres = (tuning_hz * 2 ** ((notes - 69) / 12) * window.fft_size / RATE).astype(np.float32)
    reach = np.maximum(1, centres * np.float32(2 ** (1 / 36) - 1))
    widths = band_widths(reach.max(axis=0))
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
