"""What chords say about bars: they change on bar lines, and passages with the same chords have the same bars."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..events import ChordEvent, Event

_FURTHEST = 0.62  # of a beat, between a change and a beat that it may belong to
_CONTEXT_BEATS = 32  # over which two passages are compared
_FEWEST_SHARED = 3  # changes
_LEAST_ALIKE = 0.8  # the share of beats with the same root
_LONGEST_LAG = 600  # beats


class Change(NamedTuple):
    time: float
    root: int
    emitted: float = 0


def root_changes(events: Iterable[Event], origin_s: float = 0) -> list[Change]:
    """Return where the root changes. A new seventh or bass note says less of the bar."""
    changes: list[Change] = []
    for event in events:
        if isinstance(event, ChordEvent) and event.notes and (not changes or changes[-1].root != event.root):
            changes.append(Change(event.time - origin_s, event.root, event.emitted - origin_s))
    return changes


def roots_on_beats(times: np.ndarray, changes: Sequence[Change], earliest: float = _FURTHEST) -> np.ndarray:
    """Return the root before the first of two or more beats, and then at each. It is -1 before any chord."""
    beats, starts = times.tolist(), [change.time for change in changes]
    roots = [-1, *(change.root for change in changes)]
    spans = pairwise([2 * beats[0] - beats[1], *beats, 2 * beats[-1] - beats[-2]])
    return np.array([roots[bisect_left(starts, end - earliest * (end - start))] for start, end in spans])


def changes_on_beats(times: np.ndarray, changes: Sequence[Change]) -> np.ndarray | None:
    """Return whether the root changes at each beat, or None if there are no chords.

    A change half way counts for both neighbours: it may be a push, or the first stroke of off-beat chords.
    """
    if not changes:
        return None
    pushed, late = (roots_on_beats(times, changes, share) for share in (_FURTHEST, 1 - _FURTHEST))
    return (pushed[1:] != pushed[:-1]) | (late[1:] != late[:-1])


def pooled(values: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Return each beat's value as the mean over the same beat of every repeat of its passage."""
    roots, changed = roots[1:], np.diff(roots) != 0
    sums, counts = values.astype(float), np.ones(len(values))
    window = np.ones(_CONTEXT_BEATS)
    for lag in range(3, min(_LONGEST_LAG, len(values) - _CONTEXT_BEATS)):
        same = roots[lag:] == roots[:-lag]
        shared = np.convolve(same & changed[lag:] & changed[:-lag], window, "same")
        is_repeat = (np.convolve(same, window, "same") >= _LEAST_ALIKE * _CONTEXT_BEATS) & (shared >= _FEWEST_SHARED)
        for here, there in ((slice(lag, None), slice(-lag)), (slice(-lag), slice(lag, None))):
            sums[here] += is_repeat * values[there]
            counts[here] += is_repeat
    return sums / counts
