"""Distances in Lerdahl's Tonal Pitch Space (2001)."""

from functools import cache

import numpy as np

from .chords import QUALITIES, Chord
from .encoding import decode
from .keys import KEYS, Key

# Steps on the diatonic circle of fifths between two roots, by the semitones between them.
_DIATONIC_FIFTHS = (0, 2, 2, 3, 3, 1, 1, 1, 3, 3, 2, 2)
# A region's pivots as (semitones above its tonic, mode): its parallel, and the regions of its own triads.
_PIVOTS = (((0, 1), (2, 1), (4, 1), (5, 0), (7, 0), (9, 1)), ((0, 0), (3, 0), (5, 1), (7, 1), (8, 0), (10, 0)))


@cache
def basic_space(chord: Chord, key: Key) -> np.ndarray:
    """Return each pitch class's height: root 4, fifth 3, other chord notes 2, scale 1, the rest 0."""
    heights = np.zeros(12, int)
    heights[list(key.scale)] = 1
    heights[list(chord.notes)] = 2
    heights[(chord.root + QUALITIES[chord.quality].intervals[2]) % 12] = 3
    heights[chord.root] = 4
    return heights


def distance_terms(chord: Chord, key: Key, next_chord: Chord, next_key: Key) -> tuple[int, int, int]:
    """Return i (fifths between the keys), j (fifths between the chords) and k (new entries in the basic space)."""
    turn = (next_key.fifths - key.fifths) % 12
    new = np.maximum(0, basic_space(next_chord, next_key) - basic_space(chord, key)).sum()
    return min(turn, 12 - turn), _DIATONIC_FIFTHS[(next_chord.root - chord.root) % 12], int(new)


@cache
def regional_distances() -> np.ndarray:
    """Return (24, 24): the shortest way from key to key, in steps between the tonic chords of pivot regions."""
    distances = np.where(np.eye(24), 0, np.inf)
    for key in KEYS:
        for step, mode in _PIVOTS[key.mode]:
            pivot = Key((key.tonic + step) % 12, mode)
            tonics = decode(key.index), decode(pivot.index)
            distances[key.index, pivot.index] = sum(distance_terms(tonics[0], key, tonics[1], pivot))
    for via in range(24):
        distances = np.minimum(distances, distances[:, via, None] + distances[via])
    return distances
