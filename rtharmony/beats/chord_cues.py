"""Chords change on bar lines. Offline, the chord model's changes help to find those."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ..events import ChordEvent, Event
from . import hmm
from .onsets import STEP_S, frame_time

_SPREAD_S = 0.16  # how far a change may be dated from the beat that it belongs to
_AT_A_CHANGE, _ELSEWHERE = 2.5, -1.5  # added to the logit of a bar line
_MANY_CHANGES = 0.35  # as a share of all
_NEAR = 0.3  # of a beat
_FEWEST_CHANGES = 6
_IN_THREE = hmm.PLACES.index((1, 3))  # the first such place
Beats = list[tuple[int, int]]  # the frame and the place of each


def chord_changes(events: Sequence[Event]) -> list[float]:
    """Return the times at which the root changes. A new seventh or bass note says less of the bar."""
    chords = (event for event in events if isinstance(event, ChordEvent) and event.notes)
    return [next(same).time for _, same in groupby(chords, lambda chord: chord.root)]


def add_changes(evidence: np.ndarray, changes_s: Sequence[float]) -> np.ndarray:
    """Return the evidence with bar lines made likelier where chords change."""
    if not changes_s:
        return evidence
    times, changes = frame_time(0) + STEP_S * np.arange(len(evidence)), np.array(changes_s)
    apart_s = times - changes[np.searchsorted((changes[1:] + changes[:-1]) / 2, times)]
    cued = evidence.copy()
    cued[:, hmm.DOWNBEAT] += _ELSEWHERE + (_AT_A_CHANGE - _ELSEWHERE) * np.exp(-0.5 * np.square(apart_s / _SPREAD_S))
    return cued


def count_waltzes(path: Beats, changes_s: Sequence[float], compound: np.ndarray) -> Beats:
    """Return the path with a beat on every stroke where it has counted a quick waltz too slowly.

    Only the chords tell even strokes in threes from a slow bar of three, or from 12/8: they change in the middle of the
    one, and on the weak beats of the other. `compound` is each frame's chance of compound time.
    """
    changes = (np.array(changes_s) - frame_time(0)) / STEP_S
    counted: Beats = []
    for in_three, group in groupby(path, lambda beat: beat[1] >= _IN_THREE):
        stretch = list(group)
        if in_three and _changes_at(stretch, changes, (_IN_THREE + 1.5,)):
            stretch = _divided(stretch, 2, _IN_THREE)
        elif not in_three and _changes_at(stretch, changes, (1, 3)):
            is_compound = compound[stretch[0][0] : stretch[-1][0]].mean() > hmm.COMPOUND_CHANCE
            stretch = _divided(stretch, 3, 0) if is_compound else stretch
        counted += stretch
    return counted


def _changes_at(stretch: Beats, changes: np.ndarray, wanted: Sequence[float]) -> bool:
    """Return whether many chords change at these places, which may lie between two beats."""
    frames, places = np.array(stretch).T
    inside = changes[(changes >= frames[0]) & (changes < frames[-1])]
    if len(inside) < _FEWEST_CHANGES:
        return False
    before, part = np.divmod(np.interp(inside, frames, np.arange(len(frames))), 1)
    apart = np.abs((places[before.astype(int)] + part)[:, None] - np.array(wanted)).min(axis=1)
    return bool((apart < _NEAR).mean() >= _MANY_CHANGES)


def _divided(stretch: Beats, parts: int, first_place: int) -> Beats:
    """Return so many beats for each, in bars of three, unless they would be too fast."""
    frames, places = np.array(stretch).T
    if parts * 60 / STEP_S / np.median(np.diff(frames)) > hmm.FASTEST_BPM:
        return stretch
    beat, part = np.divmod(np.arange(parts * (len(frames) - 1) + 1), parts)
    divided = np.rint(np.interp(beat + part / parts, np.arange(len(frames)), frames)).astype(int)
    counts = parts * (places[beat] - first_place) + part
    return list(zip(divided.tolist(), (_IN_THREE + counts % 3).tolist(), strict=True))
