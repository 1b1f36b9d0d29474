"""Counting a song at one level throughout.

The best path goes into double time where a chorus is busy, and counts the quavers of a compound bar, singly or in
pairs, where they stand out. A musician keeps one count, so stretches whose tempi differ by such a factor take the one
that lasts longest.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from .hmm import COMPOUND_CHANCE, FASTEST_BPM, SLOWEST_BPM, BpmRange
from .onsets import STEP_S
from .tempo import steps

_RELATED = tuple(map(Fraction, ("1", "2", "1/2", "3", "1/3")))
_RELATED_TO_COMPOUND = (*_RELATED, Fraction(3, 2), Fraction(2, 3))
_TOLERANCE = 0.09  # of a period, between two levels of one pulse
_BEATS_COMPARED = 8  # on each side of a change
_FEWEST_BEATS = 4  # a shorter stretch only bridges two others


def wanted_periods(beats: np.ndarray, compound: np.ndarray, bpm_range: BpmRange | None) -> np.ndarray | None:
    """From a path's beats, in frames, return the period to keep near at each frame, or 0 for any.

    `compound` is each frame's chance of compound time. None means that the path keeps its level as it is.
    """
    slowest, fastest = bpm_range or (SLOWEST_BPM, FASTEST_BPM)
    wanted, is_level = np.zeros(len(compound), np.float32), True
    stretches = [stretch for stretch in np.split(beats, steps(beats) + 1) if len(stretch) >= _FEWEST_BEATS]
    for song in _songs(stretches, compound):
        lengths: Counter[Fraction] = Counter()
        for stretch, level in song:
            lengths[level] += stretch[-1] - stretch[0]
        if len(lengths) == 1:
            continue
        usual, is_level = lengths.most_common(1)[0][0], False
        for stretch, level in song:
            periods = np.gradient(stretch) * float(usual / level)
            if slowest <= 60 / STEP_S / np.median(periods) <= fastest:
                wanted[stretch[0] : stretch[-1]] = np.repeat(periods[:-1], np.diff(stretch))
    return None if is_level else wanted


def _songs(stretches: list[np.ndarray], compound: np.ndarray) -> Iterator[list[tuple[np.ndarray, Fraction]]]:
    """Group the stretches that share a pulse. Each comes with its period as a multiple of the group's first."""
    song = [(stretch, Fraction(1)) for stretch in stretches[:1]]
    for before, after in pairwise(stretches):
        ratio = np.diff(after[: _BEATS_COMPARED + 1]).mean() / np.diff(before[-_BEATS_COMPARED - 1 :]).mean()
        slower = after if ratio > 1 else before
        related = _RELATED_TO_COMPOUND if compound[slower].mean() > COMPOUND_CHANCE else _RELATED
        step = next((step for step in related if abs(ratio / float(step) - 1) < _TOLERANCE), None)
        if step:
            song.append((after, song[-1][1] * step))
        else:
            yield song
            song = [(after, Fraction(1))]
    if song:
        yield song
