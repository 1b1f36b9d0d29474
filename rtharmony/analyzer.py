"""The analyzer: blocks of audio in, events out. No devices, sockets or threads."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from numbers import Real
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._ext.dsp.pipeline import Pipeline
from .beats.live_bars import CHORD_WAIT_S
from .beats.options import beat_options
from .beats.tracker import BeatTracker
from .decoding.model import Evidence, NativeModel
from .decoding.reporter import check_label_options
from .decoding.transcriber import KEY_BOUND_S, Transcriber
from .errors import HarmonyError
from .events import Event
from .features.blocks import HIGHEST_RATE, LOWEST_RATE, BlockValidator
from .features.engine import BATCH, SILENCE, ChromaEngine
from .features.filters import RESAMPLER_DELAY_S
from .form.finder import FormFinder
from .form.prediction.follower import Follower, check_foresee
from .form.prediction.loop import FeedbackLoop
from .models import DEFAULT_LATENCY_MS, catalogue
from .models.base import AudioModel

LONGEST_LATENCY_MS = 60_000
LOWEST_TUNING_HZ, HIGHEST_TUNING_HZ = 380, 480
_FURTHEST_TAP_S = 60
_FRONT_S = RESAMPLER_DELAY_S + 1 / LOWEST_RATE  # a hop's last input sample may reach past its end
# Given a pipeline and its leader, it returns the audio that it has pushed, and how many frames of that are left over.
Feed = Callable[[Pipeline, Pipeline | None], tuple[np.ndarray, int]]


def model_budget_s(latency_ms: float) -> float:
    """Return what the resampler leaves of a latency."""
    return latency_ms / 1000 - _FRONT_S


def lags(model: AudioModel, budget_s: float) -> tuple[int | None, int]:
    """Return how many frames back chords and keys are decided. Offline, chords have no lag."""
    lag = None if math.isinf(budget_s) else int((budget_s - model.delay_s) / model.step_s) - model.hold_frames
    return lag, int((KEY_BOUND_S - _FRONT_S - model.delay_s) / model.step_s) - model.hold_frames - 1


class Reading(NamedTuple):
    """The newest frame, for displays."""

    chroma: tuple[float, ...]  # from C, 0 to 1
    tuning_cents: float  # from the analyzer's `tuning_hz`


class Analyzer:
    """Finds chord and key changes in a stream of audio.

    The chord at any moment is final once `latency_ms` more audio has come in. The default is 200, or the
    model's least if that is more. With `offline`, `process` returns nothing and `flush` returns the best
    reading of the whole stream. `model` is a name or a parameter file, `key` ("F# minor") pins the key, and
    `vocabulary` is "majmin", "triads", "full" or "extended". `tuning_hz` is where A is, and `transpose` reports
    everything that many semitones higher. Bad arguments raise HarmonyError.

    `beats` adds beat events, each `beat_lead_ms` early; `bpm` gives the tempo if it is known, and `bpm_range`
    its lowest and highest values. `beat_model` is a parameter file of the beat network. Each implies `beats`.
    `sections` adds the song's sections; offline, their repeats also correct each other's chords. `foresee` adds the
    chord that is expected next, and announces that chord sooner when it comes. It is for live use. Both imply `beats`.

    Events do not depend on how the audio is cut into blocks. An analyzer serves one thread at a time.
    """

    def __init__(
        self,
        sample_rate: float,
        latency_ms: float | None = None,
        model: str | os.PathLike[str] | catalogue.AudioFactory = "stage",
        *,
        key: str | None = None,
        vocabulary: str = "full",
        offline: bool = False,
        tuning_hz: float = 440,
        transpose: int = 0,
        beats: bool = False,
        beat_lead_ms: float | None = None,
        bpm: float | None = None,
        bpm_range: tuple[float, float] | None = None,
        beat_model: str | os.PathLike[str] | None = None,
        sections: bool = False,
        foresee: bool = False,
    ) -> None:
        if not (_is_number(sample_rate) and LOWEST_RATE <= sample_rate <= HIGHEST_RATE):
            raise HarmonyError(f"the sample rate must be {LOWEST_RATE} to {HIGHEST_RATE} Hz, not {sample_rate!r}")
        self._sample_rate = round(sample_rate)
        self._label_options = check_label_options(key, vocabulary, transpose)
        if not (_is_number(tuning_hz) and LOWEST_TUNING_HZ <= tuning_hz <= HIGHEST_TUNING_HZ):
            raise HarmonyError(f"the tuning must be {LOWEST_TUNING_HZ} to {HIGHEST_TUNING_HZ} Hz, not {tuning_hz!r}")
        self._tuning_hz = float(tuning_hz)
        self._sections, self._predicts = bool(sections), check_foresee(foresee, offline)
        beats = beats or sections or foresee
        self._beat_options = beat_options(beats, beat_lead_ms, bpm, offline, bpm_range, beat_model)
        name, self._build = ("this model", model) if callable(model) else catalogue.audio_model(model)
        first = self._build(model_budget_s(wanted_latency(latency_ms, offline)))
        needed_s = first.delay_s + first.hold_frames * first.step_s + _FRONT_S
        self._latency_ms = choose_latency(name, latency_ms, needed_s, offline)
        self._start(first, 0.0)

    @property
    def sample_rate(self) -> int:
        return self._sample_rate

    @property
    def tuning_hz(self) -> float:
        return self._tuning_hz

    @property
    def latency_ms(self) -> float:
        """The bound on `emitted - time` for chord events; infinite when offline."""
        return self._latency_ms

    def reset(self) -> None:
        """Forget everything, and set the clock to zero."""
        self._start(self._build(self._budget_s), 0.0)

    @property
    def _budget_s(self) -> float:
        return model_budget_s(self._latency_ms)

    def _start(self, model: AudioModel, origin_s: float) -> None:
        self._model, budget_s = model, self._budget_s
        if self._label_options.vocabulary == "extended":
            model.extend()
        if self._predicts:
            model.anticipate()
        self._engine = ChromaEngine(
            self._sample_rate, model.hop, model.windows, model.follows_tuning, self._tuning_hz, model.breaks
        )
        lag, key_lag = lags(model, budget_s)
        self._clock = clock = self._engine.clock(model.delay_s, origin_s)
        self._transcriber = Transcriber(model, lag, key_lag, self._label_options, clock)
        self._lag = lag or 0
        self._validator = BlockValidator()
        self._start_beats(origin_s)
        is_live, follower = lag is not None, None
        finds_form = self._sections and not is_live
        self._form = FormFinder(model, self._engine.rows, self._label_options, origin_s) if finds_form else None
        if is_live and (self._predicts or self._sections):
            follower = Follower(self._latency_ms / 1000, self._predicts, self._sections)
        transpose = self._label_options.transpose
        self._loop = FeedbackLoop(clock, transpose, follower) if is_live and self._beats else None
        # With beats, a block is cut short, so that its chords can place the next block's bar lines.
        self._longest = int(CHORD_WAIT_S * self._sample_rate) if self._loop else self._engine.samples_needed(BATCH - 1)
        self._connect(model.connect(self._engine.rows))

    def _connect(self, native: NativeModel | None) -> None:
        """Join the engine, and the model and the decoder if they need no Python, in one pipeline."""
        parts = self._loop.listen_to(self._engine.rows) if self._loop else []
        if native and self._loop:
            native = self._loop.weighing(self._model, native)
        if native:
            parts += [native.scorer, self._transcriber.connect(native)]
        self._native, self._pipeline = native, self._engine.pipeline(*parts)
        self._pipeline.singly = bool(self._loop and self._loop.follower)
        self._set_alarm()

    def _set_alarm(self) -> None:
        """A model in Python needs every frame, and a follower some."""
        if not self._native:
            self._pipeline.alarm = self._pipeline.framer.consumed_at_next_frame
        elif self._loop and self._loop.follower:
            self._pipeline.alarm = self._loop.alarm()

    def _start_beats(self, origin_s: float) -> None:
        self._beats = BeatTracker(self._sample_rate, self._beat_options, origin_s) if self._beat_options else None

    def process(self, block: ArrayLike) -> list[Event]:
        """Consume samples shaped (frames,) or (frames, channels), and return the events that they decide.

        Floats are taken as they are and integers are scaled to ±1. NaN and infinity count as silence.
        """
        samples: Any = block
        if not self._pipeline.accepts(samples, self._longest):
            return self._process_in_parts(self._validator.take(block))
        return self._process(samples)

    def _process_in_parts(self, samples: np.ndarray) -> list[Event]:
        parts = (samples[start : start + self._longest] for start in range(0, len(samples), self._longest))
        return [event for part in parts for event in self._process(part)]

    def _process(self, samples: np.ndarray) -> list[Event]:
        """The samples make at most one batch. Live, nothing is allocated unless the pipeline calls."""
        leader = self._beats.leader if self._beats else None
        beats = self._hear(self._beats.process(samples, [])) if self._beats and not leader else None
        left = self._pipeline.push(samples, leader)
        if not self._pipeline.is_calling:
            return beats or []
        return list(chain.from_iterable(self._answer(samples, left, beats)))

    @property
    def _needs_no_python(self) -> bool:
        return bool(self._native and (self._beats is None or self._beats.leader))

    def _process_fed(self, feed: Feed) -> tuple[np.ndarray, Iterable[list[Event]]]:
        """In place of `process`, let native code feed the pipeline. Return the audio that it fed, and the events.

        They come in parts, so that a chord can be sent before the next one is predicted.
        """
        samples, left = feed(self._pipeline, self._beats.leader if self._beats else None)
        return samples, self._answer(samples, left, None) if len(samples) and self._pipeline.is_calling else ()

    def _answer(self, samples: np.ndarray, left: int, beats: list[Event] | None) -> Iterable[list[Event]]:
        """Answer the pipeline's call, and see the last `left` of the samples through it."""
        if self._beats and self._beats.leader and self._beats.leader.is_calling:
            beats = self._hear(self._beats.collect())
            left = self._pipeline.push(samples[len(samples) - left :])
        parts = self._changes(samples, left)
        return [sorted(chain(*parts, beats), key=attrgetter("emitted"))] if beats else parts

    def _hear(self, beats: list[Event]) -> list[Event]:
        if beats and self._loop:
            self._loop.hear_beats(beats)
            self._set_alarm()
        return beats

    def _changes(self, samples: np.ndarray, left: int) -> Iterator[list[Event]]:
        while self._pipeline.is_calling:
            decided = self._transcriber.collect(self._native) if self._native else self._decide()
            dated = self._loop.dated(decided) if self._loop else decided
            yield dated
            if dated and self._beats:
                self._beats.hear_chords(dated)
            if self._loop and self._loop.follower:
                yield self._loop.follow(decided)
            self._set_alarm()
            if not left:
                return
            left = self._pipeline.push(samples[-left:])

    def _decide(self) -> list[Event]:
        """Score the engine's last batch in Python."""
        frames = self._engine.newest
        assert frames
        events = self._transcribe(self._model.score(frames))
        if self._form:
            self._form.hear(frames)
        return events

    def _transcribe(self, evidence: Evidence) -> list[Event]:
        if self._form:
            self._form.weigh(evidence)
        return self._transcriber.push(evidence)

    def flush(self) -> list[Event]:
        """End the stream and return what was still undecided. Later audio starts afresh, on the same clock."""
        events = self._finish()
        self._start(self._build(self._budget_s), self._clock.now_s)
        return events

    def _finish(self) -> list[Event]:
        """End the stream for good."""
        self._clock.stop()
        events: list[Event] = []
        for evidence in self._model.finish(self._engine.ring_out(self._model.first_frame)):
            events += self._transcribe(evidence)
        events += self._transcriber.finish()
        events = self._beats.finish(events) if self._beats else events
        return self._form.finish(events, self._clock.now_s) if self._form else events

    def skip(self, seconds: float) -> None:
        """Move the clock past audio that was lost. Changes still undecided are dated after the gap."""
        if not 0 <= seconds < math.inf or math.isinf(self._latency_ms):
            raise HarmonyError(f"cannot skip {seconds} s; a gap needs a live analyzer and a length of zero or more")
        if self._loop:
            self._loop.catch_up()
        self._clock.skip(seconds)
        self._set_alarm()
        if seconds:
            self._start_beats(self._clock.now_s)

    def tap(self, time: float | None = None) -> float | None:
        """Take a tap on a beat, at `time` on the events' clock or else at the end of the audio so far.

        From the third even tap, return their tempo. Beats then keep to that tempo and phase until the song ends.
        """
        return self._live_tracker().tap(self._moment(time))

    def mark_downbeat(self, time: float | None = None) -> None:
        """Count the beat nearest to `time`, which is as for `tap`, as the first of a bar until the song ends."""
        self._live_tracker().mark_downbeat(self._moment(time))

    def _live_tracker(self) -> BeatTracker:
        if not self._beats or math.isinf(self._latency_ms):
            raise HarmonyError("taps and downbeats need a live analyzer with beats")
        return self._beats

    def _moment(self, time: float | None) -> float:
        now = self._clock.now_s
        if time is not None and not (_is_number(time) and abs(time - now) <= _FURTHEST_TAP_S):
            raise HarmonyError(f"the time must be within {_FURTHEST_TAP_S} s of the audio's {now:g} s, not {time!r}")
        return now if time is None else float(time)

    def samples_wanted(self) -> int:
        """Return how many more frames of input must come before another event can."""
        wanted = self._engine.samples_wanted
        return min(wanted, self._beats.samples_wanted()) if self._beats else wanted

    def reading(self) -> Reading:
        frames = self._engine.newest
        if frames is None or frames.silent[-1]:
            return Reading((0.0,) * 12, float(frames.cents[-1]) if frames else 0.0)
        roots = np.sqrt(frames.chroma()[-1]).tolist()  # on twelve values, Python is quicker than NumPy
        low = min(roots)
        top = max((max(roots) - low) ** 2, 0.05)
        return Reading(tuple([(root - low) ** 2 / top for root in roots]), float(frames.cents[-1]))

    def _heard_tuning_hz(self) -> float | None:
        """Where A is by the newest frame, unless that is silent."""
        if (frames := self._engine.newest) is None or frames.level.item(-1) < SILENCE:
            return None
        return self._tuning_hz * 2 ** (frames.cents.item(-1) / 1200)

    def _delays_s(self) -> dict[str, float]:
        """The latency stage by stage, for the benchmark."""
        model = self._model
        window_s = min(model.delay_s, min(window.delay_s for window in model.windows) + model.step_s / 2)
        lag_s = model.delay_s - window_s + (self._lag + model.hold_frames) * model.step_s
        return {"resampler": RESAMPLER_DELAY_S, "window_and_hop": window_s, "traceback_lag": lag_s}


def _is_number(value: object) -> bool:
    return isinstance(value, Real)


def wanted_latency(wanted_ms: float | None, offline: bool) -> float:
    """Return the bound to aim for, in milliseconds."""
    if offline:
        return math.inf
    if wanted_ms is None:
        return float(DEFAULT_LATENCY_MS)
    if not (_is_number(wanted_ms) and -math.inf < wanted_ms <= LONGEST_LATENCY_MS):
        raise HarmonyError(f"the latency must be a number up to {LONGEST_LATENCY_MS} ms, not {wanted_ms!r}")
    return float(wanted_ms)


def choose_latency(model: str, wanted_ms: float | None, needed_s: float, offline: bool) -> float:
    """Return the bound to keep, in milliseconds, for a model that needs so much."""
    bound_ms, least_ms = wanted_latency(wanted_ms, offline), math.ceil(1000 * needed_s)
    if bound_ms >= 1000 * needed_s:
        return bound_ms
    if wanted_ms is None:
        return float(least_ms)
    raise HarmonyError(f"{model} cannot meet a latency of {wanted_ms:g} ms; its least is {least_ms} ms")
