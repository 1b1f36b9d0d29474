"""The beats of a whole recording: the best path, less the stretches that have no pulse."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low

import numpy as np

from .._ext.beats.hmm import Viterbi
from ..features.engine import SILENCE
from . import chord_cues, hmm, metrical_levels
from .hmm import PLACES, Beat
from .onsets import STEP_S

_SECTION, _OVERLAP = 30_000, 1_500  # frames: ten minutes are searched at a time, which bounds the memory
_PULSE_S = 4.0  # over which the evidence of a pulse is averaged
_LEAST_PULSE = 0.4
_PLAYED = 0.05  # the evidence at a beat that somebody plays
_LONGEST_BREAK = 8  # beats that are counted though nobody plays them
_FEWEST_BEATS = 4
_OPENING_BEATS, _OPENING_LEVEL = 4, 0.15  # counted back from a run, while they are this loud against its first
_COMPOUND_S = 30.0  # over which the evidence of compound time is averaged
_TIME_BEATS, _TEMPO_BEATS = 2, 8  # on each side, through which a line is fitted
_MOST_SMOOTHING_S = 0.02


def find(
    evidence: np.ndarray,
    levels: np.ndarray,
    bpm_range: hmm.BpmRange | None,
    changes_s: Sequence[float] = (),
    settings: hmm.Settings = hmm.OFFLINE,
) -> list[Beat]:
    """`levels` is the RMS of each frame of the evidence, and `changes_s` the times at which chords change."""
    search, cued = Viterbi(hmm.tables(settings, bpm_range), settings), chord_cues.add_changes(evidence, changes_s)
    path = _best_path(cued, search)
    if not path:
        return []
    in_triplets = hmm.chance(evidence[:, hmm.COMPOUND].astype(float))
    if (periods := metrical_levels.wanted_periods(np.array(path)[:, 0], in_triplets)) is not None:
        path = _best_path(cued, search, periods)
    frames, places = np.array(chord_cues.count_waltzes(path, changes_s, in_triplets)).T
    around = np.clip(frames[:, None] + np.arange(-2, 3), 0, len(evidence) - 1)
    strengths = hmm.chance(evidence[around, hmm.BEAT].astype(float)) + 1e-3
    times = hmm.beat_time(0) + STEP_S * (around * strengths).sum(axis=1) / strengths.sum(axis=1)
    pulses = _running_mean(hmm.chance(evidence[:, hmm.PULSE].astype(float)), round(_PULSE_S / STEP_S))[frames]
    played = (strengths.max(axis=1) > _PLAYED) & (pulses > _LEAST_PULSE) & (levels[around].max(axis=1) > SILENCE)
    confidences = np.minimum(1, pulses * np.sqrt(_running_mean(strengths.max(axis=1), 5)))
    in_triplets = _running_mean(in_triplets, round(_COMPOUND_S / STEP_S))[frames]
    beats: list[Beat] = []
    for run in _runs(times, played):
        smooth, _ = _local_lines(times[run], _TIME_BEATS)
        _, periods = _local_lines(times[run], _TEMPO_BEATS)
        smooth = np.maximum(0, np.clip(smooth, times[run] - _MOST_SMOOTHING_S, times[run] + _MOST_SMOOTHING_S))
        rows = zip(smooth.tolist(), places[run], periods.tolist(), confidences[run].tolist(), strict=True)
        meter = median_low(PLACES[place][1] for place in places[run])
        compound = hmm.is_compound(in_triplets[run].mean(), 60 / np.median(periods), meter)
        found = [Beat(time, *PLACES[place], 60 / period, sure, compound) for time, place, period, sure in rows]
        beats += _opening(found[0], beats[-1].time if beats else -math.inf, levels) + found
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


def _best_path(evidence: np.ndarray, search: Viterbi, periods: np.ndarray | None = None) -> list[tuple[int, int]]:
    path: list[tuple[int, int]] = []
    for start in range(0, len(evidence), _SECTION):
        first = max(0, start - _OVERLAP)
        part = slice(first, start + _SECTION + _OVERLAP)
        found = search.run(np.ascontiguousarray(evidence[part], np.float32), None if periods is None else periods[part])
        after = path[-1][0] + round(30 / hmm.FASTEST_BPM / STEP_S) if path else -1  # no beat twice at a join
        path += [(first + frame, place) for frame, place in found if after < first + frame < start + _SECTION]
    return path


def _running_mean(values: np.ndarray, span: int) -> np.ndarray:
    sums, index = np.r_[0, np.cumsum(values)], np.arange(len(values))
    low, high = np.maximum(0, index - span // 2), np.minimum(len(values), index + span // 2 + 1)
    return (sums[high] - sums[low]) / (high - low)


def _runs(times: np.ndarray, played: np.ndarray) -> list[slice]:
    """Return the stretches of one tempo that begin and end with a played beat, and have no long break."""
    heard = np.flatnonzero(played)
    turns = metrical_levels.turns(times)
    runs = []
    for group in np.split(heard, np.flatnonzero(np.diff(heard) > _LONGEST_BREAK + 1) + 1):
        if len(group) >= _FEWEST_BEATS:
            edges = [group[0], *turns[(turns > group[0]) & (turns <= group[-1])], group[-1] + 1]
            runs += [slice(start, end) for start, end in pairwise(edges) if end - start >= 2]
    return runs


def _local_lines(times: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Fit a line through each beat's neighbours, and return its value there and its slope."""
    size, index = min(len(times), 2 * reach + 1), np.arange(len(times))
    starts = np.clip(index - reach, 0, len(times) - size)
    windows, steps = times[starts[:, None] + np.arange(size)], np.arange(size) - (size - 1) / 2
    slopes = (windows * steps).sum(axis=1) / np.square(steps).sum()
    return windows.mean(axis=1) + slopes * steps[index - starts], slopes
