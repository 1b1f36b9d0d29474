"""The key and the tempi that a musician would write down for a whole piece."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import fmean, median_low
from typing import NamedTuple

from ...events import BeatEvent, Event, KeyEvent


class Settings(NamedTuple):
    """Differences of tempo are natural logarithms of ratios, so 0.04 is about 4%."""

    same_tempo: float = 0.04  # the tolerance by which tempi are usually scored
    new_tempo: float = 0.07  # a band drifts by less, and gets no mark for it
    outlier: float = 0.15  # a bar counts as this far from its mark at most, so a held one asks for no mark
    mark_cost: float = 0.25  # against the sum of the bars' differences from their marks
    shortest_bars: int = 3  # under one mark


SETTINGS = Settings()


def _keys_held(events: Sequence[Event], seconds: float) -> list[tuple[KeyEvent, float]]:
    keys = [event for event in events if isinstance(event, KeyEvent)]
    spans = pairwise([*(key.time for key in keys), seconds])
    return [(key, max(0.0, end - start)) for key, (start, end) in zip(keys, spans, strict=True)]


def main_key(events: Sequence[Event], seconds: float) -> KeyEvent | None:
    """Return the key that is held longest."""
    held, totals = _keys_held(events, seconds), defaultdict[tuple[int, int], float](float)
    for key, length in held:
        totals[key.tonic, key.mode] += length
    return max((key for key, _ in held), key=lambda key: totals[key.tonic, key.mode], default=None)


def key_confidence(events: Sequence[Event], seconds: float, main: KeyEvent) -> float:
    """Return the mean confidence over time, in which other keys count as zero."""
    held = _keys_held(events, seconds)
    total = sum(length for _, length in held)
    own = sum(key.confidence * length for key, length in held if (key.tonic, key.mode) == (main.tonic, main.mode))
    return own / total if total else main.confidence


def main_tempo(events: Sequence[Event]) -> float | None:
    """Return the tempo of the most beats. Unlike a mean or a median, it never lies between two that are played."""
    tempi = [event.bpm for event in events if isinstance(event, BeatEvent) and event.bpm > 0]
    return _mode(tempi) if tempi else None


def tempo_confidence(events: Sequence[Event], bpm: float) -> float:
    """Return the mean confidence of the beats, in which those at other tempi count as zero."""
    beats = [event for event in events if isinstance(event, BeatEvent) and event.bpm > 0]
    return fmean(beat.confidence * (_apart(beat.bpm, bpm) <= SETTINGS.same_tempo) for beat in beats)


def marked_tempi(tempi: Sequence[float], main: float) -> list[float]:
    """Given the tempo of each bar, return the mark that it stands under."""
    runs: list[list[float]] = []
    for _, group in groupby(zip(_levels(tempi), tempi, strict=True), lambda pair: pair[0]):
        run = [bpm for _, bpm in group]
        if runs and (
            min(len(run), len(runs[-1])) < SETTINGS.shortest_bars
            or _apart(_mode(run), _mode(runs[-1])) < SETTINGS.new_tempo
        ):
            runs[-1] += run
        else:
            runs.append(run)
    marks = [main if _apart(_mode(run), main) <= SETTINGS.same_tempo else _mode(run) for run in runs]
    return [mark for mark, run in zip(marks, runs, strict=True) for _ in run]


def _apart(bpm: float, other: float) -> float:
    return abs(math.log(bpm / other))


def _mode(tempi: Sequence[float]) -> float:
    """Return the mean of the densest cluster, which for a steady piece is finer than any one tempo."""
    ordered, reach = sorted(tempi), math.exp(SETTINGS.same_tempo)

    def near(bpm: float) -> range:
        return range(bisect_left(ordered, bpm / reach), bisect_right(ordered, bpm * reach))

    densest = max(map(near, ordered), key=len)
    return fmean(ordered[index] for index in near(ordered[median_low(densest)]))


def _levels(tempi: Sequence[float]) -> list[float]:
    """Fit a step function to the logarithms of the tempi, by Viterbi's method with a fixed cost for each step."""
    logs = [round(math.log(bpm), 2) for bpm in tempi]
    costs, entered = dict.fromkeys(logs, 0.0), dict.fromkeys(logs, 0)
    best_ends = []  # for each bar, the level of the best fit that ends there, and the bar at which that level began
    for index, value in enumerate(logs):
        stepped = min(costs.values()) + SETTINGS.mark_cost
        for level, cost in costs.items():
            if stepped < cost:
                entered[level] = index
            costs[level] = min(cost, stepped) + min(abs(value - level), SETTINGS.outlier)
        best = min(costs, key=costs.__getitem__)
        best_ends.append((best, entered[best]))
    levels, end = logs[:], len(logs)
    while end:
        level, start = best_ends[end - 1]
        levels[start:end], end = [level] * (end - start), start
    return levels
