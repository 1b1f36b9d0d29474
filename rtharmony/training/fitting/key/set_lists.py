"""Endless set lists for the key scorer: excerpts of songs in random keys, joined with no pause."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...._ext.key.tracker import summarise
from ....features.breaks import Breaks
from ....models.key import cues
from ...synthesis.chance import log_uniform, pick, weighted
from ..dataset import IGNORE
from .examples import ROW_S, KeySong, mishear, pooled

CHUNK = 128  # steps: gradients reach back a minute
# The share of excerpts from each source. A set list keeps to one group, or the joins would give themselves away.
GROUPS = ({"billboard": 48, "pop909-cl": 5}, {"recordings": 24}, {"band": 12}, {"charts": 20})
MINOR_SHARE = 0.36
LENGTHS_S = (35, 350)
NOVELTY_SCALES = (0.55, 1.1)  # the songs of one band or album differ less than those that we learn from
MODULATION_SHARE = 0.2  # of the joins go on with the same song in another key
# Plain chords, as in an exercise, leave no doubt of a modulation. They may modulate often and early.
CHART_MODULATION_SHARE, CHART_PASSAGES_S = 0.55, (7, 100)
FROM_START = 0.4  # of the excerpts. All charts do, because only its first chord tells the key of a vamp
GAP_SHARE = 0.15  # of the new songs follow a stretch of talk, applause or drums
NOTES_SHARE = 0.15  # of the set lists have no signs of a new song at all, as with MIDI
CHORDLESS_SHARE = 0.1  # of the excerpts have their chords blurred, so that the key must come from the notes
_OPENING = round(10 / ROW_S)  # rows in which a song still sounds new
_LEARNING = round(Breaks().learning_s / cues.STEP_S)  # steps before a stream has any novelty
NOTICED = 14  # steps from a join, within which it should be noticed


class Steps(NamedTuple):
    inputs: np.ndarray  # the network's, (steps, 12, INPUTS)
    keys: np.ndarray
    ages: np.ndarray  # steps since the last join, up to NOTICED


class SetLists:
    """Songs that were not heard as audio borrow the signs of one that was."""

    def __init__(self, sources: Mapping[str, Sequence[KeySong]], rng: Generator) -> None:
        self._rng = rng
        self._by_mode = {name: modes for name, songs in sources.items() if (modes := _by_mode(songs))}
        self._groups = [{name: share for name, share in group.items() if name in self._by_mode} for group in GROUPS]
        self._shares = {n: sum(group.values()) for n, group in enumerate(self._groups) if group}
        self._lenders = _long_enough(sources.get("recordings", ())) or _long_enough(sources.get("band", ()))

    def chunks(self) -> Iterator[Steps]:
        """Yield one set list, CHUNK steps at a time, for ever."""
        waiting: Steps | None = None
        for excerpt in self._excerpts():
            waiting = Steps(*map(np.concatenate, zip(waiting, excerpt, strict=True))) if waiting else excerpt
            while len(waiting.keys) >= CHUNK:
                yield Steps(*(part[:CHUNK] for part in waiting))
                waiting = Steps(*(part[CHUNK:] for part in waiting))

    def _excerpts(self) -> Iterator[Steps]:
        rng = self._rng
        name = weighted(rng, self._shares)
        song, shift, is_new, has_signs = None, 0, True, self._lenders and rng.random() > NOTES_SHARE
        novelty_scale = log_uniform(rng, *NOVELTY_SCALES)
        while True:
            is_first = song is None
            if song is None or is_new:
                modes = self._by_mode[source := weighted(rng, self._groups[name])]
                song, shift = pick(rng, modes[-1] if rng.random() < MINOR_SHARE else modes[0]), int(rng.integers(12))
            else:
                shift += pick(rng, (1, 1, 2, 2, 2, 3, 4, -1, -2, -3))
            is_chart = source == "charts"
            will_modulate = rng.random() < (CHART_MODULATION_SHARE if is_chart else MODULATION_SHARE)
            seconds = log_uniform(rng, *(CHART_PASSAGES_S if is_chart and will_modulate else LENGTHS_S))
            places = _places(song, int(seconds / ROW_S), is_chart or rng.random() < FROM_START, rng)
            rows = np.roll(song.rows[places], shift, axis=1).astype(np.float32)
            rows[..., cues.SIGNS] = 0
            if has_signs:
                lender = song if source == "recordings" else pick(rng, self._lenders)
                moments = places if lender is song else _places(lender, len(places), False, rng)
                rows[..., cues.SIGNS] = _signs(lender, moments, is_new)
            means, keys = _played(rows, song.keys[places].astype(np.int64), song.labelled, rng)
            _scale_novelty(means, novelty_scale)
            if is_first:
                means[:_LEARNING, :, cues.SIGNS] = 0
            if is_new and rng.random() < GAP_SHARE:
                _gap(means, keys, rng)
            keys = np.where(keys == IGNORE, IGNORE, keys - keys % 12 + (keys + shift) % 12)
            ages = np.minimum(np.arange(len(keys)) + (NOTICED if is_first else 0), NOTICED)
            yield Steps(summarise(means)[..., : cues.INPUTS], keys, ages)
            is_new = not will_modulate


def _long_enough(songs: Sequence[KeySong]) -> list[KeySong]:
    return [song for song in songs if len(song.keys) > 2 * _OPENING]


def _by_mode(songs: Sequence[KeySong]) -> list[list[KeySong]]:
    """Split the songs that have a key into major and minor ones, leaving out an empty group."""
    groups: tuple[list[KeySong], list[KeySong]] = ([], [])
    for song in _long_enough(songs):
        if len(keys := song.keys[song.keys != IGNORE]):
            groups[int(np.median(keys) >= 12)].append(song)
    return [group for group in groups if group]


def _places(song: KeySong, length: int, from_start: bool, rng: Generator) -> np.ndarray:
    """Return so many rows of a song. One that is too short goes back to some point, as often as it must."""
    rows = len(song.keys)
    places = np.arange(0 if from_start else rng.integers(rows - _OPENING), rows)
    while len(places) < length:
        places = np.r_[places, rng.integers(_OPENING, rows - _OPENING) : rows]
    return places[:length]


def _signs(song: KeySong, places: np.ndarray, with_join: bool) -> np.ndarray:
    """Return the signs at some places of a song, perhaps opening with those of its join to the song before."""
    places = np.where(places < _OPENING, places + _OPENING, places)
    if with_join:
        places[:_OPENING] = range(min(_OPENING, len(places)))
    return song.rows[places][..., cues.SIGNS]


def _played(rows: np.ndarray, keys: np.ndarray, labelled: bool, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean cues and the key for each step, at another tempo and in another balance."""
    starts = np.arange(0, len(rows) - 1, 2 * log_uniform(rng, 0.8, 1.45)).astype(int)
    means = pooled(rows, starts)
    if labelled:
        mishear(means, rng)
    contrast = rng.uniform(1, 2.2) if labelled else rng.uniform(0.7, 1.2)
    chroma = means[..., cues.CHROMA]
    chroma[:] = chroma**contrast * np.exp(rng.uniform(0, 0.6) * rng.standard_normal(chroma.shape, np.float32))
    if rng.random() < CHORDLESS_SHARE:
        chords = means[..., cues.CHORDS]
        chords[:] = chords.mean(axis=1, keepdims=True)
    return means, keys[starts]


def _scale_novelty(means: np.ndarray, scale: float) -> None:
    means[..., cues.NOVELTY] *= scale
    is_new = (means[..., cues.NOVELTY] > Breaks().jump).astype(int)
    means[..., cues.JUMPED] = np.diff(is_new, axis=0, prepend=0) > 0


def _gap(means: np.ndarray, keys: np.ndarray, rng: Generator) -> None:
    """Take the harmony out of the first few seconds."""
    length = min(len(means) // 2, int(rng.integers(3, 24)))
    gap = means[:length]
    gap[..., : cues.CHROMA.start] = 0
    gap[..., cues.NO_CHORD] = 1
    gap[..., cues.CHROMA] = rng.random((length, 12, 2))
    gap[..., cues.LINES] = rng.dirichlet(np.full(12, 0.4), (length, 2)).swapaxes(1, 2)
    keys[:length] = IGNORE
