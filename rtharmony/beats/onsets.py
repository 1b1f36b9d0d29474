"""What the beat network hears: the engine's STFT on a finer clock, and how the sound has just changed.

Each frame has 80 values. All are measured against the last few seconds, so neither level nor equaliser matters:

    32  the level of each band, from 45 Hz to 4.4 kHz
    32  how far each band has risen in two frames
     4  the same rises weighted by loudness, in four registers
     4  how far notes have risen, in four registers
     4  how far notes stand above anything of the last second, in four registers
     4  how unlike its past the chroma is: bass and treble, each over a beat and over a bar
"""

from collections.abc import Iterator
from functools import cache
from math import exp

import numpy as np

from .._ext.beats.onsets import Filters, Onsets
from .._ext.dsp.pipeline import Pipeline, Processor
from .._ext.dsp.stft import Stft
from ..features import filters
from ..features.engine import batches
from ..features.filters import RATE, Window

HOP = 216
STEP_S = HOP / RATE  # 19.6 ms
INPUTS = 80
_ATTACKS, _PITCHES = Window(512, fall=160), Window(2048, fall=400)
BATCH = 128
_MEAN_S = 2.5  # what a level is measured against
_NOTE_MEMORY_S = 2.0
_CHROMA_MEANS_S = (0.07, 0.2, 0.45, 1.3)


class RhythmEngine:
    """Frame f is complete when hop f has come in. No result depends on how the audio was cut into blocks."""

    def __init__(self, sample_rate: int) -> None:
        resampler = filters.resampling_filter(sample_rate)
        self.stft = Stft(*resampler, sample_rate, HOP, (_ATTACKS, _PITCHES), BATCH, hears_side=False)
        bands, notes = (Filters(*bank, power) for bank, power in zip(_banks(), self.stft.power, strict=True))
        chroma_rates = [1 - exp(-STEP_S / seconds) for seconds in _CHROMA_MEANS_S]
        self._onsets = Onsets(bands, notes, STEP_S / _MEAN_S, exp(-STEP_S / _NOTE_MEMORY_S), chroma_rates)
        self.features = self._onsets.out

    def pipeline(self, *processors: Processor) -> Pipeline:
        """Return this engine, followed by processors that read `features` and the STFT's levels."""
        return Pipeline(self.stft, self._onsets, *processors)

    def process(self, block: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the features and the RMS of the frames that `block` completes, each valid until the next."""
        for count in batches(self.pipeline(), block):
            yield self.features[:count], self.stft.levels[:count]


def frame_time(frame: float) -> float:
    """Return the moment that a frame stands for: the middle of its hop."""
    return (frame + 0.5) * STEP_S - filters.RESAMPLER_DELAY_S


@cache
def _banks() -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    band_edges_hz = np.geomspace(15 + 130, 4480 + 130, 34) - 130  # even steps in the bass, even ratios above
    note_edges_hz = 440 * 2 ** ((np.arange(32, 98) - 69) / 12)  # A1 to C7
    return [_triangles(_ATTACKS, band_edges_hz), _triangles(_PITCHES, note_edges_hz)]


def _triangles(window: Window, edges_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return weights, first bins and widths of a band around each inner edge, none narrower than a bin."""
    edges = edges_hz * window.fft_size / RATE
    centres, reaches = edges[1:-1], np.maximum(1, (edges[2:] - edges[:-2]) / 2)
    widths = filters.band_widths(reaches)
    starts = np.clip(np.ceil(centres - reaches), 0, window.bins - widths).astype(np.intc)
    weights = [
        np.maximum(0, 1 - np.abs(start + np.arange(width) - centre) / reach)
        for start, width, centre, reach in zip(starts, widths, centres, reaches, strict=True)
    ]
    return np.concatenate(weights).astype(np.float32), starts, widths
