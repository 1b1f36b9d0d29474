"""An audio source joined to an analyzer, with the meters and the warnings about a bad input."""

import math
import time
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from .._ext.dsp.stft import peak_of
from ..analyzer import Analyzer
from ..beats.tracker import BeatTracker
from ..events import Event
from ..features.blocks import as_float32
from ..inputs.device import RingSource
from ..inputs.pipe import PipeSource
from ..inputs.source import AudioSource
from ..outputs.base import Audio, Meters, Notice
from .fanout import Fanout
from .listener import Listener
from .tuning_watch import TuningWatch

ZEROS_HINT_S = 3.0
_LONGEST_NATIVE_S = 0.3  # then Python looks whether it is asked to stop
WARNING_S = 2.0  # how long clipping stays on show, and how long there must be no signal before that is


class AudioListener(Listener):
    """`make_analyzer` takes a sample rate. For `restart` it must also take `key`, as the Analyzer does."""

    silence_hint = "the input is exactly silent; is it muted, or is microphone permission denied?"

    def __init__(self, source: AudioSource, make_analyzer: Callable[..., Analyzer]) -> None:
        self._source, self._make_analyzer = source, make_analyzer
        self._analyzer = make_analyzer(source.sample_rate)
        self.name, self.latency_ms = source.name, self._analyzer.latency_ms
        self._tuning = TuningWatch(self._analyzer.tuning_hz)
        self._gaps, self._glitches, self._peak = 0, 0, 0.0
        self._metered_at, self._clipped_at, self._signal_at, self._nonzero_at = 0.0, -math.inf, 0.0, 0.0
        self._glitch_noted_at, self._heard_at = -math.inf, time.perf_counter()

    @property
    def can_wait(self) -> bool:
        return isinstance(self._source, PipeSource) and self._source.is_recording

    @property
    def beats(self) -> BeatTracker | None:
        return self._analyzer._beats

    def time_at(self, moment: float) -> float:
        return self.time + moment - self._heard_at

    def interrupt(self) -> None:
        if isinstance(self._source, RingSource):
            self._source.ring.interrupt()

    def step(self, outputs: Fanout, most_s: float) -> None:
        if not self._step_natively(outputs, most_s):
            self._step_by_block(outputs, most_s)

    def _step_natively(self, outputs: Fanout, most_s: float) -> bool:
        """Let native code go from hop to hop until there is something to send. Return whether it heard anything."""
        if not (isinstance(source := self._source, RingSource) and self._analyzer._needs_no_python):
            return False
        until_s = min(_LONGEST_NATIVE_S, self._metered_at + outputs.meters_s - self.time)
        enough, most = max(1, math.ceil(until_s * source.sample_rate)), int(min(most_s, 1) * source.sample_rate)
        samples, parts = self._analyzer._process_fed(partial(source.feed, enough=enough, most=most))
        self._pass_on(samples, parts, outputs)
        return len(samples) > 0

    def _step_by_block(self, outputs: Fanout, most_s: float) -> None:
        lost_s, samples = self._source.read(self._analyzer.samples_wanted())
        if (rate := self._source.sample_rate) != self._analyzer.sample_rate:  # a pipe's header has come
            self._replace_analyzer()
        if lost_s:
            outputs.send(Notice(f"fell behind at {self.time:.1f} s and skipped {lost_s:.2f} s of audio"))
            self._skip(lost_s)
        samples = as_float32(samples[: max(0, math.ceil(min(most_s - lost_s, 3600) * rate))])
        self._pass_on(samples, [self._process(samples)] if len(samples) else [], outputs)

    def _pass_on(self, samples: np.ndarray, parts: Iterable[list[Event]], outputs: Fanout) -> None:
        for events in filter(None, parts):
            outputs.announce(events)
        if not len(samples):
            return
        if outputs.wants(Audio):
            outputs.send(Audio(self.time, samples.copy(), self._source.sample_rate))  # not all of a larger buffer
        self.time += len(samples) / self._source.sample_rate
        self._heard_at = time.perf_counter()
        self._watch(peak_of(samples), outputs)

    def _process(self, samples: np.ndarray) -> list[Event]:
        return self._analyzer.process(samples)

    def _skip(self, seconds: float) -> None:
        self._analyzer.skip(seconds)
        self.time += seconds
        self._nonzero_at += seconds
        self._gaps += 1

    def _watch(self, peak: float, outputs: Fanout) -> None:
        """Keep the meters, and speak up about an input that misbehaves."""
        self._peak = max(self._peak, min(peak, 10))
        self._clipped_at = self.time if peak >= 0.999 else self._clipped_at
        self._signal_at = self.time if peak > 1e-4 else self._signal_at
        if peak:
            self._nonzero_at = self.time
        elif self.silence_hint and self.time - self._nonzero_at > ZEROS_HINT_S:
            self._nonzero_at = math.inf
            outputs.send(Notice(self.silence_hint))
        if self._source.glitches > self._glitches and self.time - self._glitch_noted_at > 10:
            self._glitches, self._glitch_noted_at = self._source.glitches, self.time
            outputs.send(
                Notice(f"the audio driver has dropped input {self._glitches} time(s); the machine may be busy")
            )
        if self.time - self._metered_at >= outputs.meters_s:
            level_db = 20 * math.log10(max(self._peak, 1e-5))
            dropouts = self._gaps + self._source.glitches
            chroma, cents = self._analyzer.reading()
            better_hz = self._tuning.better_hz(self.time, cents)
            outputs.send(Meters(self.time, chroma, cents, level_db, self._warning(), dropouts, better_hz))
            self._metered_at, self._peak = self.time, 0.0

    def _warning(self) -> str:
        if self.time - self._clipped_at < WARNING_S:
            return "clipping"
        return "no signal" if self.time - self._signal_at > WARNING_S else ""

    def flush(self) -> list[Event]:
        return self._analyzer.flush()

    def restart(self, key: str | None) -> list[Event]:
        beats, self._analyzer._beats = self._analyzer._beats, None  # a change of key is no reason to lose the beat
        events = self.flush()
        self._make_analyzer = partial(self._make_analyzer, key=key)
        self._replace_analyzer()
        self._analyzer._beats = beats
        return events

    def _replace_analyzer(self) -> None:
        self._analyzer = self._make_analyzer(self._source.sample_rate)
        self._analyzer.skip(self.time)

    def reopen(self) -> None:
        self._source.reopen()
        if self._source.sample_rate != self._analyzer.sample_rate:
            self._replace_analyzer()
        self._skip(time.perf_counter() - self._heard_at)
