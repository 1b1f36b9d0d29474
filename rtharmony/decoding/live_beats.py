"""Foreseeing beats: from the filter's forecast at each frame to a steady train of beats."""

import math
from collections import deque
from statistics import linear_regression

import numpy as np

from .._ext.pulse import Filter
from ..features.engine import SILENCE
from ..features.rhythm import STEP_S
from . import pulse
from .pulse import PLACES, Beat

NOTICE_S = 0.05  # a beat is settled this long before it is due, so a live loop need not wake for every frame
_SURE_TO_START, _SURE_TO_GO_ON = 0.5, 0.3  # the chance that a beat needs, out of step with the last and in step
_IN_STEP = 0.12  # of a period
_SOONEST = 0.6  # of a period after the last beat
_COUNTING_ON = 2.0  # how much the next place in the bar is favoured
_TEMPO_BEATS = 12  # the tempo is that of a line through this many beats
_PULSE_S = 1.0  # over which the evidence of a pulse is averaged
_PULSE_TO_START, _PULSE_TO_GO_ON = 0.7, 0.3
_COMPOUND_S = 6.0  # over which the evidence of compound time is averaged
_UNPLAYED_S = 3.0  # beats go on through a break this long
_PLAYED_LOGIT = -2.0
_QUIET_PERIODS = 1.1  # and through this much silence, as between a metronome's clicks


class LiveBeats:
    """Evidence comes `delay_frames` late, and each beat is wanted `lead_s` before its time."""

    def __init__(
        self, delay_frames: int, lead_s: float, bpm: float | None, settings: pulse.Settings = pulse.LIVE
    ) -> None:
        self._earliest = delay_frames + 0.5 + (lead_s + NOTICE_S) / STEP_S  # frames after the newest evidence
        self._horizon = math.ceil(self._earliest) + 1
        self._filter = Filter(pulse.tables(settings, bpm), settings, self._horizon)
        self._frame = -1
        self._pulse, self._has_pulse = 0.0, False
        self._compound = self._unplayed_s = self._quiet_s = 0.0
        self._last: Beat | None = None
        self._run: deque[float] = deque(maxlen=_TEMPO_BEATS)  # the times of the last beats that were in step

    def push(self, evidence: np.ndarray, levels: np.ndarray) -> list[Beat]:
        """Take more frames, with the RMS of the newest audio at each, and return the beats that they settle."""
        columns = *evidence.T[[pulse.BEAT, pulse.PULSE, pulse.COMPOUND]].tolist(), levels.tolist()
        beats = []
        for forecast, *heard in zip(self._filter.run(evidence).tolist(), *columns, strict=True):
            self._frame += 1
            self._listen(*heard)
            chance, chance_later, offset, period, *places = forecast
            if chance >= max(chance_later, _SURE_TO_GO_ON) and self._is_playing(period * STEP_S):
                time = pulse.beat_time(self._frame + max(self._earliest, self._horizon + offset))
                if beat := self._settle(time, period * STEP_S, chance, places):
                    beats.append(beat)
        return beats

    def _listen(self, beat_logit: float, pulse_logit: float, compound_logit: float, level: float) -> None:
        self._pulse += (0.5 + 0.5 * math.tanh(pulse_logit / 2) - self._pulse) * STEP_S / _PULSE_S
        self._compound += (0.5 + 0.5 * math.tanh(compound_logit / 2) - self._compound) * STEP_S / _COMPOUND_S
        self._has_pulse = self._pulse > (_PULSE_TO_GO_ON if self._has_pulse else _PULSE_TO_START)
        self._unplayed_s = 0 if beat_logit > _PLAYED_LOGIT else self._unplayed_s + STEP_S
        self._quiet_s = 0 if level > SILENCE else self._quiet_s + STEP_S

    def _is_playing(self, period_s: float) -> bool:
        return self._has_pulse and self._unplayed_s < _UNPLAYED_S and self._quiet_s < _QUIET_PERIODS * period_s

    def _settle(self, time: float, period_s: float, chance: float, places: list[float]) -> Beat | None:
        in_step = False
        if last := self._last:
            if time - last.time < _SOONEST * min(period_s, 60 / last.bpm):
                return None
            in_step = abs((time - last.time) * last.bpm / 60 - 1) < _IN_STEP
            if in_step:
                places[PLACES.index((last.position % last.meter + 1, last.meter))] *= _COUNTING_ON
        if not in_step:
            if chance < _SURE_TO_START:
                return None
            self._run.clear()
        self._run.append(time)
        if len(self._run) >= 4:
            period_s = linear_regression(range(len(self._run)), self._run).slope
        position, meter = PLACES[places.index(max(places))]
        bpm, confidence = 60 / period_s, min(1, chance) * self._pulse
        self._last = Beat(time, position, meter, bpm, confidence, pulse.is_compound(self._compound, bpm))
        return self._last
