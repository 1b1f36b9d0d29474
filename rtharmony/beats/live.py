"""Foreseeing beats: from the filter's forecasts to a steady train of beats."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._ext.beats.hmm import ForwardFilter
from ..features.engine import SILENCE
from . import hmm
from .hmm import PLACES, Beat
from .onsets import STEP_S

NOTICE_S = 0.05  # a beat is settled this long before it is due, so a live loop need not wake for every frame
_SURE_TO_START = 0.5  # the chance that a beat needs if it is out of step with the last
_IN_STEP = 0.12  # of a period
_SOONEST = 0.6  # of a period after the last beat
_AFRESH_S = 5.0  # the first beat after so long rests on two or three strokes, and is often astray: it is not sent
_COUNTING_ON = 2.0  # how much the next place in the bar is favoured
_SURE_OF_COMPOUND = 0.6  # a few seconds with nothing between the beats leave that chance near a half
_TEMPO_BEATS = 12  # the tempo is that of a line through this many beats


@dataclass(frozen=True)
class Limits:
    """When the filter forecasts a beat at all."""

    sure_to_go_on: float = 0.3  # the chance that any beat needs
    pulse_rate: float = STEP_S / 1.0  # the evidence of a pulse is averaged over a second
    compound_rate: float = STEP_S / 6.0  # and that of compound time over six
    pulse_to_start: float = 0.7
    pulse_to_go_on: float = 0.3
    played_logit: float = -2.0
    unplayed_frames: int = round(3.0 / STEP_S)  # beats go on through a break this long
    silence: float = SILENCE
    quiet_periods: float = 1.1  # and through this much silence, as between a metronome's clicks


class Forecast(NamedTuple):
    """A likely beat. Times are in frames."""

    frame: int  # of the newest evidence
    offset: float  # from the horizon
    period: float
    chance: float
    places: list[float]  # the odds of each of PLACES
    pulse: float  # the chance that there is one
    compound: float


class LiveBeats:
    """Evidence comes `delay_frames` late, and each beat is wanted `lead_s` before its time."""

    def __init__(self, delay_frames: int, lead_s: float, bpm: float | None, settings: hmm.Settings = hmm.LIVE) -> None:
        self._earliest = delay_frames + 0.5 + (lead_s + NOTICE_S) / STEP_S  # frames after the newest evidence
        self._horizon = math.ceil(self._earliest) + 1
        self._filter = ForwardFilter(hmm.tables(settings, bpm), settings, Limits(), self._horizon)
        self._last: Beat | None = None
        self._run: deque[float] = deque(maxlen=_TEMPO_BEATS)  # the times of the last beats that were in step

    def push(self, evidence: np.ndarray, levels: np.ndarray) -> list[Beat]:
        """Take more frames, and return the beats that they settle. `levels` ends with the newest RMS at each."""
        return [beat for fields in self._filter.run(evidence, levels) if (beat := self._settle(Forecast(*fields)))]

    def _settle(self, forecast: Forecast) -> Beat | None:
        time = hmm.beat_time(forecast.frame + max(self._earliest, self._horizon + forecast.offset))
        period_s, places, in_step = forecast.period * STEP_S, forecast.places, False
        if last := self._last:
            if time - last.time < _SOONEST * min(period_s, 60 / last.bpm):
                return None
            in_step = abs((time - last.time) * last.bpm / 60 - 1) < _IN_STEP
            if in_step:
                places[PLACES.index((last.position % last.meter + 1, last.meter))] *= _COUNTING_ON
        if not in_step:
            if forecast.chance < _SURE_TO_START:
                return None
            self._run.clear()
        self._run.append(time)
        if len(self._run) >= 4:
            period_s = _slope(self._run)
        position, meter = PLACES[places.index(max(places))]
        bpm, confidence = 60 / period_s, min(1, forecast.chance) * forecast.pulse
        compound = hmm.is_compound(forecast.compound, bpm, meter, _SURE_OF_COMPOUND)
        self._last = Beat(time, position, meter, bpm, confidence, compound)
        return self._last if last and time - last.time < _AFRESH_S else None


def _slope(times: deque[float]) -> float:
    """Return the step of the line that fits best."""
    count = len(times)
    return sum((2 * n + 1 - count) * (time - times[0]) for n, time in enumerate(times)) * 6 / (count**3 - count)
