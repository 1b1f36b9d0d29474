"""Cutting a long recording, such as a whole set, into songs. Each is then analysed alone, in bounded memory."""

from itertools import pairwise

import numpy as np

from .bars import Bars
from .similarity import descriptors, unit

LONGEST_SONG_S, MOST_BARS = 540.0, 400  # a recording within both is one song
_SHORTEST_SONG_S = 75.0
_SHINGLE = 4  # bars that are compared at once
_NEAREST, _FURTHEST = 8, 96  # lags, in bars, at which a repeat is looked for
_FEW_CROSSINGS = 0.2  # of the median


def songs(bars: Bars) -> list[tuple[int, int]]:
    """Return each song's first bar and its end. Songs part at the bar lines which the fewest repeats reach across."""

    def fits(first: int, end: int) -> bool:
        return end - first <= MOST_BARS and bars.edges[end] - bars.edges[first] <= LONGEST_SONG_S

    if fits(0, bars.size) or bars.size < 2 * _FURTHEST // 3:
        return [(0, bars.size)]
    crossings, loudness = _crossings(bars), bars.loudness.min(axis=(1, 2))
    lull = np.minimum(loudness, np.roll(loudness, 1)) - np.median(loudness)
    ties = crossings / (np.median(crossings) + 1) + 0.05 * np.clip(lull, -6, 0)
    lines = [0, bars.size]
    for line in np.argsort(ties, kind="stable")[ties.argsort(kind="stable") > 0].tolist():
        place = int(np.searchsorted(lines, line))
        first, end = lines[place - 1 : place + 1]
        room_s = min(bars.edges[line] - bars.edges[first], bars.edges[end] - bars.edges[line])
        has_room = room_s >= _SHORTEST_SONG_S or min(line - first, end - line) >= MOST_BARS // 4
        if has_room and (ties[line] < _FEW_CROSSINGS or not fits(first, end)):
            lines.insert(place, line)
    return list(pairwise(lines))


def _crossings(bars: Bars) -> np.ndarray:
    """Join each run of bars to its closest repeat, and count the joins that pass over each bar line."""
    vectors = np.hstack([unit(kind.reshape(bars.size, -1)) for kind in descriptors(bars)])
    best, partners = np.full(bars.size, -np.inf), np.arange(bars.size)
    for lag in range(_NEAREST, min(_FURTHEST, bars.size - _SHINGLE)):
        alike = np.convolve(np.einsum("id,id->i", vectors[lag:], vectors[:-lag]), np.ones(_SHINGLE), "same")
        for first, step in ((0, lag), (lag, -lag)):
            better = np.flatnonzero(alike > best[first : first + len(alike)])
            best[first + better], partners[first + better] = alike[better], first + better + step
    weights = np.maximum(best, 0) ** 3
    own, steps = np.arange(bars.size), np.zeros(bars.size + 1)
    np.add.at(steps, np.minimum(own, partners) + 1, weights / (weights.mean() + 1e-9))
    np.add.at(steps, np.maximum(own, partners) + 1, -weights / (weights.mean() + 1e-9))
    return steps.cumsum()[:-1]
