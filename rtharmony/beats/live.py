"""Foreseeing beats: from the filter's forecasts to a steady train of beats."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._ext.beats.hmm import ForwardFilter
from .._ext.dsp.pipeline import Processor
from ..features.engine import SILENCE
from . import hmm
from .chord_cues import Change
from .hmm import Beat
from .live_bars import HISTORY, LiveBars
from .manual import MarkedCount, TapTempo, slope
from .onsets import BATCH, STEP_S

NOTICE_S = 0.05  # a beat is settled this long before it is due, so a live loop need not wake for every frame
_IN_STEP = 0.12  # of a period
_SOONEST = 0.6  # of a period after the last beat
_AFRESH_S = 5.0  # the first beats after so long rest on few strokes: none is sent until one is in step with the last
_SURE_OF_COMPOUND = 0.6  # a few seconds with nothing between the beats leave that chance near a half
_FEWEST_TEMPO_BEATS, _TEMPO_BEATS = 4, 12  # the tempo is that of a line through so many beats
_NEW_TEMPO = 0.03  # the oldest are left out while that line is further than this from that of the newest
_TAPPED_SPAN = 1.12  # the factor by which the band's tempo may differ from the taps'
_TAPPED_PHASE = 0.22  # and the share of a period by which its beats may
_NO_STROKE, _HALF_WAY_COST = -8.0, 2.0  # logits
_PRIMING_S = 4.0  # of made-up evidence, which starts a filter on the taps
_LEVELS = (1, 2, 1 / 2, 3, 1 / 3, 3 / 2, 2 / 3, 4 / 3, 3 / 4)  # ratios of the periods at which one song can be counted
_SAME_PULSE = 0.04  # of a period
_MOST_DOUBTS = 12  # forecasts in a row; a beat gives one to three


@dataclass(frozen=True)
class Limits:
    """When the filter forecasts a beat at all."""

    sure_to_go_on: float = 0.4  # the chance that any beat needs
    sure_to_start: float = 0.5  # and one that is out of step with the last
    pulse_rate: float = STEP_S / 1.0  # the evidence of a pulse is averaged over a second
    compound_rate: float = STEP_S / 6.0  # and that of compound time over six
    pulse_to_start: float = 0.5
    pulse_to_go_on: float = 0.2
    played_logit: float = -2.0
    unplayed_frames: int = round(3.0 / STEP_S)  # beats go on through a break this long
    silence: float = SILENCE
    quiet_periods: float = 1.1  # and through this much silence, as between a metronome's clicks


LIMITS = Limits()


class Forecast(NamedTuple):
    """A likely beat. Times are in frames."""

    frame: int  # of the newest evidence
    offset: float  # from the horizon
    period: float
    chance: float
    pulse: float  # the chance that there is one
    compound: float


class TappedPulse:
    """A filter that keeps to the tempo and phase that the user tapped, though the evidence may favour others.

    `frame` is the next frame of evidence, and `beat` and `period` are in frames too.
    """

    def __init__(self, frame: int, beat: float, period: float, settings: hmm.Settings, horizon: int) -> None:
        bpm = 60 / (period * STEP_S)
        tables = hmm.tables(settings, hmm.BpmRange(bpm / _TAPPED_SPAN, bpm * _TAPPED_SPAN))
        self._filter = ForwardFilter(tables, settings, LIMITS, horizon)
        self._beat, self._period, self._doubts, self._unheard = beat, period, 0, 0
        self._strokes = deque([_NO_STROKE] * round(2 * period), round(2 * period))  # past logits, the newest first
        past = np.arange(frame - round(_PRIMING_S / STEP_S), frame)
        apart = np.abs((past - beat + period / 2) % period - period / 2)
        self._filter.run(hmm.plain_evidence(np.maximum(-6, 4 - 2 * apart)), np.ones(len(past), np.float32))
        self._first = int(past[0])

    def step(self, frame: int, evidence: np.ndarray, level: np.ndarray) -> Forecast | None:
        """Take one frame. Strokes between the tapped beats are not heard, but those half way vouch for the next."""
        evidence = evidence.copy()
        self._strokes.appendleft(evidence.item(0, hmm.BEAT))
        if abs((frame - self._beat) / self._period % 1 - 0.5) < 0.5 - _TAPPED_PHASE:
            evidence[:, hmm.BEAT] = _NO_STROKE
        else:
            evidence[:, hmm.BEAT] = max(self._strokes[0], self._strokes[round(self._period / 2)] - _HALF_WAY_COST)
        self._unheard += 1
        for fields in self._filter.run(evidence, level):
            return Forecast(self._first + fields[0], *fields[1:])
        return None

    def follow(self, beat: Beat) -> None:
        self._beat, self._period, self._unheard = (beat.time - hmm.beat_time(0)) / STEP_S, 60 / beat.bpm / STEP_S, 0

    def is_outdated(self, free: Forecast | None) -> bool:
        """Return whether the song is over: it has paused, or the free filter has long had an unrelated tempo."""
        if free:
            is_related = any(abs(free.period / self._period / ratio - 1) < _SAME_PULSE for ratio in _LEVELS)
            self._doubts = 0 if is_related else self._doubts + 1
        return self._doubts > _MOST_DOUBTS or self._unheard * STEP_S > _AFRESH_S


class LiveBeats:
    """Evidence comes `delay_frames` late, and each beat is wanted `lead_s` before its time.

    Frame f of the evidence stands for `onsets.frame_time(f)`. All times are in seconds on that clock.
    """

    def __init__(
        self, delay_frames: int, lead_s: float, bpm_range: hmm.BpmRange | None, settings: hmm.Settings = hmm.LIVE
    ) -> None:
        self._earliest = delay_frames + 0.5 + (lead_s + NOTICE_S) / STEP_S  # frames after the newest evidence
        self._horizon, self._settings = math.ceil(self._earliest) + 1, settings
        self._filter = ForwardFilter(hmm.tables(settings, bpm_range), settings, LIMITS, self._horizon, HISTORY + BATCH)
        self._bars = LiveBars(delay_frames)
        self._last: Beat | None = None
        self._is_sending = False
        self._run: deque[float] = deque(maxlen=_TEMPO_BEATS)  # the times of the last beats that were in step
        self._taps = TapTempo()
        self._tapped: TappedPulse | None = None
        self._count: MarkedCount | None = None

    @property
    def is_tapped(self) -> bool:
        return self._tapped is not None

    def expect(self, changes: Sequence[Change]) -> None:
        """Take changes of chord, which help to place the bar lines."""
        self._bars.expect(changes)

    def connect(self, evidence: np.ndarray, levels: np.ndarray, delay_frames: int = 0) -> Processor:
        """Return the filter, which reads each batch from these arrays. `collect` must follow each."""
        self._evidence, self._levels = evidence, levels
        self._filter.connect(evidence, levels, delay_frames)
        return self._filter

    def push(self, evidence: np.ndarray, levels: np.ndarray) -> list[Beat]:
        """Take any number of frames, with the newest RMS at each, and return the beats that they settle."""
        beats = []
        for first in range(0, len(evidence), BATCH):
            rows = evidence[first : first + BATCH]
            self.connect(rows, levels[first : first + BATCH]).advance(len(rows))
            beats += self.collect(len(rows))
        return beats

    def collect(self, count: int) -> list[Beat]:
        """Return the beats that the last batch settles, which had so many frames."""
        if not (self._filter.forecast_count or self._tapped):
            return []
        self._bars.hear(*self._filter.bar_evidence())
        forecasts, beats = [Forecast(*fields) for fields in self._filter.forecasts()], []
        if tapped := self._tapped:
            end, rows = self._filter.frame + 1, self._filter.row_count
            evidence, levels = self._evidence, self._levels[count - rows :]
            for row, frame in enumerate(range(end - rows, end)):
                forecast = tapped.step(frame, evidence[row : row + 1], levels[row : row + 1])
                if forecast and (beat := self._settle(forecast)):
                    tapped.follow(beat)
                    beats.append(beat)
                if tapped.is_outdated(forecasts.pop(0) if forecasts and forecasts[0].frame == frame else None):
                    self._tapped = None
                    break
        return beats + [beat for forecast in forecasts if (beat := self._settle(forecast))]

    def tap(self, time: float) -> float | None:
        """Take a tap on a beat. From the third, return the tempo; beats then keep to the taps until the song ends."""
        if not (found := self._taps.tap(time)):
            return None
        time, period_s = found
        frame = (time - hmm.beat_time(0)) / STEP_S
        self._tapped = TappedPulse(self._filter.frame + 1, frame, period_s / STEP_S, self._settings, self._horizon)
        last = self._last if self._last and self._last.time > time - _AFRESH_S else Beat(time, 4, 4, 0, 1, False)
        self._last, self._is_sending = last._replace(bpm=60 / period_s), True
        self._run.clear()
        if self._count:
            self._count.retime()
        return 60 / period_s

    def mark_downbeat(self, time: float) -> None:
        """Take the beat nearest to `time` as the first of a bar."""
        self._count = MarkedCount(time)

    def release(self) -> None:
        """Forget the taps and the mark."""
        self._tapped = self._count = None

    def as_sent(self, beat: Beat) -> Beat:
        """Return a beat as it should go out now. Call this once for each, in order: a mark may have come since."""
        if self._count and (placed := self._count.place(beat)):
            return placed
        self._count = None
        return beat

    def _settle(self, forecast: Forecast) -> Beat | None:
        frame = forecast.frame + max(self._earliest, self._horizon + forecast.offset)
        time, period_s, in_step = hmm.beat_time(frame), forecast.period * STEP_S, False
        if last := self._last:
            if time - last.time < _SOONEST * min(period_s, 60 / last.bpm):
                return None
            in_step = abs((time - last.time) * last.bpm / 60 - 1) < _IN_STEP
        if not in_step:
            if forecast.chance < LIMITS.sure_to_start:
                return None
            self._run.clear()
        self._run.append(time)
        if len(self._run) >= _FEWEST_TEMPO_BEATS:
            lately_s = slope(list(self._run)[-_FEWEST_TEMPO_BEATS:])
            while abs((period_s := slope(self._run)) / lately_s - 1) > _NEW_TEMPO:
                self._run.popleft()
        position, meter = self._bars.place(frame, period_s / STEP_S, forecast.frame)
        bpm, confidence = 60 / period_s, min(1, forecast.chance) * forecast.pulse
        compound = hmm.is_compound(forecast.compound, bpm, meter, _SURE_OF_COMPOUND)
        self._last = Beat(time, position, meter, bpm, confidence, compound)
        self._is_sending = in_step or bool(self._is_sending and last and time - last.time < _AFRESH_S)
        return self._last if self._is_sending else None
