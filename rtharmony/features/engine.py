"""The incremental chroma engine: audio at any rate in, one frame of pitch bands out for each hop.

Frame f (from 0) is complete when hop f has come in, and every window ends with that hop. The work for a
hop is constant, and no result depends on how the audio was cut into blocks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._ext.dsp.bands import Bands, FilterBank, SongTuner, Tuner
from .._ext.dsp.clock import FrameClock
from .._ext.dsp.pipeline import Pipeline, Processor
from .._ext.dsp.stft import Stft
from . import filters
from .breaks import Breaks
from .filters import RATE, Window
from .settings import LEVEL, TUNING

HOP = 540  # 49 ms: two, four or ten hops and the resampler just fit in 100, 200 or 500 ms
LONG, SHORT = Window(4096, fall=1100), Window(1280, fall=192)
BATCH = 64
SILENCE = 10 ** (-90 / 20)
BASS, TREBLE = range(24, 48), range(48, 96)  # MIDI notes


@dataclass(slots=True)
class Frames:
    """Up to BATCH consecutive frames. They are the engine's own, valid until it is next used."""

    first: int
    pitch: np.ndarray  # (frames, windows, 252): magnitudes from C1, three a semitone; 1 is the recent peak
    power: list[np.ndarray]  # for each window (frames, bins): the power spectrum, not normalised
    cents: np.ndarray  # the tuning estimate, from `tuning_hz`
    level: np.ndarray  # each hop's RMS
    breaks: np.ndarray  # PAUSED, RETUNED or 0, if the engine watches for them
    tuning_hz: float

    def __len__(self) -> int:
        return len(self.level)

    @property
    def silent(self) -> np.ndarray:
        return self.level < SILENCE

    def chroma(self, notes: range = TREBLE, window: int = 0) -> np.ndarray:
        """Return (frames, 12): the in-tune band of each note in a span of whole octaves from a C, folded."""
        in_tune = self.pitch[:, window, 1::3]
        span = in_tune[:, notes.start - filters.LOWEST_NOTE : notes.stop - filters.LOWEST_NOTE]
        return span.reshape(len(self), -1, 12).sum(axis=1)


def batches(pipeline: Pipeline, block: np.ndarray) -> Iterator[int]:
    """Push a block through a pipeline. After each batch that has any frames, yield how many."""
    left = len(block)
    while left:
        left = pipeline.push(block if left == len(block) else block[-left:])
        if count := pipeline.framer.count:
            yield count


class ChromaEngine:
    """Resamples to 11,025 Hz and measures pitch through each window. The first window sets the tuning.

    `rows` has all BATCH rows of the engine's arrays, for the processors that follow it.
    """

    def __init__(
        self,
        sample_rate: int,
        hop: int = HOP,
        windows: Sequence[Window] = (LONG, SHORT),
        follow_tuning: bool = True,
        tuning_hz: float = 440,
        breaks: Breaks | None = None,
    ) -> None:
        self.hop, self._rate, self._tuning_hz = hop, sample_rate, tuning_hz
        self._stft = Stft(*filters.resampling_filter(sample_rate), sample_rate, hop, windows, BATCH)
        span_cents = 60 if follow_tuning else 0
        banks = [
            FilterBank(*filters.pitch_banks(w, span_cents, tuning_hz), p)
            for w, p in zip(windows, self._stft.power, strict=True)
        ]
        hop_s = hop / RATE
        following = filters.tuning_phasors(windows[0], tuning_hz), TUNING, hop_s
        tuner = SongTuner(*following, breaks) if breaks else Tuner(*following)
        self._bands = Bands(banks, self._stft.levels, tuner, filters.TUNING_STEP_CENTS, LEVEL, hop_s)
        self._views: dict[int, Frames] = {}  # for each length, made once
        self._pipeline = self.pipeline()
        self.rows, self.samples_needed = self._view(BATCH), self._stft.samples_needed

    @property
    def frames(self) -> int:
        return self._stft.frames

    @property
    def samples_wanted(self) -> int:
        """How many more complete the next frame."""
        return self._stft.consumed_at_next_frame - self._stft.consumed

    @property
    def newest(self) -> Frames | None:
        """The last batch."""
        if not (count := self._stft.last_count):
            return None
        frames = self._views.get(count) or self._views.setdefault(count, self._view(count))
        frames.first = self._stft.frames - count
        return frames

    def clock(self, delay_s: float, origin_s: float) -> FrameClock:
        """Return the times of a model whose frame describes the hop that starts `delay_s` before that frame's end."""
        return FrameClock(self._stft, self._rate, self.hop / RATE, delay_s, filters.RESAMPLER_DELAY_S, origin_s)

    def pipeline(self, *processors: Processor) -> Pipeline:
        """Return this engine, followed by processors that read its `rows`."""
        return Pipeline(self._stft, self._bands, *processors)

    def process(self, block: np.ndarray) -> Iterator[Frames]:
        """Yield the frames completed by `block`, a float32 or int16 array (frames, channels)."""
        return (frames for _ in batches(self._pipeline, block) if (frames := self.newest))

    def _view(self, count: int) -> Frames:
        bands, power = self._bands, [power[:count] for power in self._stft.power]
        cents, level = bands.cents[:count], self._stft.levels[:count]
        return Frames(0, bands.pitch[:count], power, cents, level, bands.breaks[:count], self._tuning_hz)

    def ring_out(self, count: int) -> Iterator[Frames]:
        """Yield so many more frames, with silence after the input; none if there has been no frame yet."""
        last = self.frames + count
        while 0 < self.frames < last:
            silence = np.zeros((self.samples_needed(1) // 2, self._stft.channels), np.float32)
            yield from self.process(silence)
