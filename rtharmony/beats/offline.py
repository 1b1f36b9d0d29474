"""The beats of a whole recording: the best path, less the stretches that have no pulse, counted into bars."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low

import numpy as np

from .._ext.beats.hmm import Viterbi
from ..features.engine import SILENCE
from . import bars, chord_cues, hmm, metrical_levels, tempo
from .chord_cues import Change
from .hmm import Beat
from .onsets import STEP_S

_LOGIT_STEP = 0.1  # of packed evidence
_CHANCES = hmm.chance(np.arange(256).astype(np.int8) * _LOGIT_STEP).astype(np.float32)  # of each packed value
_SECTION, _OVERLAP = 15_000, 1_000  # frames: five minutes are searched at a time, which bounds the memory
_PULSE_S = 4.0  # over which the evidence of a pulse is averaged
_LEAST_PULSE = 0.4
_PLAYED = 0.05  # the evidence at a beat that somebody plays
_LONGEST_BREAK = 8  # beats that are counted though there is no pulse
_FEWEST_BEATS = 3
_OPENING_BEATS, _OPENING_LEVEL = 4, 0.15  # counted back from a run, while they are this loud against its first
_COMPOUND_S = 30.0  # over which the evidence of compound time is averaged
_TIME_BEATS, _TEMPO_BEATS = 2, 8  # on each side, through which a line is fitted
_MOST_SMOOTHING_S = 0.02
_NEAR = np.arange(-2, 3)  # the frames around a beat in which its evidence peaks


def packed(evidence: np.ndarray) -> np.ndarray:
    """Return the evidence in a byte for each value, so that an hour of it takes 6 MB."""
    logits = evidence / _LOGIT_STEP
    logits[:, hmm.TEMPO :] -= logits[:, hmm.TEMPO :].max(axis=1, keepdims=True)
    return np.rint(logits.clip(-127, 127)).astype(np.int8)


def find(
    evidence: np.ndarray, levels: np.ndarray, bpm_range: hmm.BpmRange | None, changes: Sequence[Change] = ()
) -> list[Beat]:
    """`evidence` is packed, and `levels` is the RMS of each of its frames."""
    search = Viterbi(hmm.tables(hmm.OFFLINE, bpm_range), hmm.OFFLINE)
    frames, in_triplets = _best_path(evidence, search), _CHANCES[evidence[:, hmm.COMPOUND]]
    if len(frames) < _FEWEST_BEATS:
        return []
    if (periods := metrical_levels.wanted_periods(frames, in_triplets, bpm_range)) is not None:
        frames = _best_path(evidence, search, periods)
    around = np.clip(frames[:, None] + _NEAR, 0, len(evidence) - 1)
    strengths = _CHANCES[evidence[around, hmm.BEAT]].astype(float) + 1e-3
    times = hmm.beat_time(0) + STEP_S * (around * strengths).sum(axis=1) / strengths.sum(axis=1)
    pulses = _means_around(_CHANCES[evidence[:, hmm.PULSE]], frames, round(_PULSE_S / STEP_S))
    has_pulse = (pulses > _LEAST_PULSE) & (levels[around].max(axis=1) > SILENCE)
    confidences = np.minimum(1, pulses * np.sqrt(_means_around(strengths.max(axis=1), np.arange(len(frames)), 5)))
    in_triplets = _means_around(in_triplets, frames, round(_COMPOUND_S / STEP_S))
    logits = evidence[around[np.arange(len(around)), strengths.argmax(axis=1)], : hmm.TEMPO] * _LOGIT_STEP
    beats: list[Beat] = []
    for run in _runs(has_pulse & (strengths.max(axis=1) > _PLAYED), has_pulse):
        found = _counted(times[run], logits[run], changes, confidences[run], in_triplets[run])
        beats += _opening(found[0], beats[-1].time if beats else -math.inf, levels) + found
    return beats


def _counted(
    times: np.ndarray, logits: np.ndarray, changes: Sequence[Change], confidences: np.ndarray, in_triplets: np.ndarray
) -> list[Beat]:
    """Return one unbroken run of beats with their bars and tempi. Each array has a row for each beat."""
    roots, model = chord_cues.roots_on_beats(times, changes), bars.BarHmm(bars.OFFLINE)
    downbeats = chord_cues.pooled(bars.bounded(logits[:, hmm.DOWNBEAT]), roots)
    changed = chord_cues.changes_on_beats(times, changes)
    places = model.count(model.scores(downbeats, logits[:, hmm.IN_THREE], changed), changed)
    beats: list[Beat] = []
    for start, end in pairwise([0, *tempo.steps(times), len(times) - 1]):
        part = slice(start, end + 1)  # its last beat is also the next part's first, and takes that one's tempo
        smooth, periods = (
            tempo.local_lines(times[part], _TIME_BEATS)[0],
            tempo.local_lines(times[part], _TEMPO_BEATS)[1],
        )
        smooth = np.maximum(0, np.clip(smooth, times[part] - _MOST_SMOOTHING_S, times[part] + _MOST_SMOOTHING_S))
        meter = median_low(meter for _, meter in places[part])
        compound = hmm.is_compound(in_triplets[part].mean(), 60 / np.median(periods), meter)
        rows = zip(smooth.tolist(), places[part], periods.tolist(), confidences[part].tolist(), strict=True)
        beats[start:] = [Beat(time, *place, 60 / period, sure, compound) for time, place, period, sure in rows]
    return beats


def _opening(first: Beat, after_s: float, levels: np.ndarray) -> list[Beat]:
    """Count back from a run's first beat while there is sound: the network doubts a pulse until it has heard some."""
    period, beats = 60 / first.bpm, [first]

    def level(time: float) -> float:
        frame = round(time / STEP_S)
        return float(levels[max(0, frame - 2) : frame + 4].max(initial=0))

    while len(beats) <= _OPENING_BEATS:
        time = beats[0].time - period
        if time < max(-2 * STEP_S, after_s + period) or level(time) < _OPENING_LEVEL * level(first.time):
            break
        beats.insert(0, first._replace(time=max(0, time), position=(beats[0].position - 2) % first.meter + 1))
    return beats[:-1]


def _best_path(evidence: np.ndarray, search: Viterbi, periods: np.ndarray | None = None) -> np.ndarray:
    path: list[int] = []
    for start in range(0, len(evidence), _SECTION):
        first = max(0, start - _OVERLAP)
        part = slice(first, start + _SECTION + _OVERLAP)
        found = search.run(evidence[part] * np.float32(_LOGIT_STEP), None if periods is None else periods[part])
        after = path[-1] + round(30 / hmm.FASTEST_BPM / STEP_S) if path else -1  # no beat twice at a join
        path += [first + frame for frame in found if after < first + frame < start + _SECTION]
    return np.array(path, int)


def _means_around(values: np.ndarray, centres: np.ndarray, span: int) -> np.ndarray:
    sums = np.zeros(len(values) + 1)
    np.cumsum(values, out=sums[1:])
    low, high = np.maximum(0, centres - span // 2), np.minimum(len(values), centres + span // 2 + 1)
    return (sums[high] - sums[low]) / (high - low)


def _runs(played: np.ndarray, has_pulse: np.ndarray) -> list[slice]:
    """Return the stretches that begin and end with a played beat, and have no long break in their pulse."""
    heard = np.flatnonzero(played)
    groups = np.split(heard, np.flatnonzero(np.diff(np.cumsum(~has_pulse)[heard]) > _LONGEST_BREAK) + 1)
    return [slice(group[0], group[-1] + 1) for group in groups if len(group) >= _FEWEST_BEATS]
