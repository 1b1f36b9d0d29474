"""Features that the papers derive from the engine's frames. All work row by row, whatever the batch."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..theory.encoding import decode
from ..theory.keys import KEYS, TEMPERLEY_PROFILES
from .filters import BANDS

_REACH = 3
_OCTAVE_WEIGHTS = np.exp(-0.5 * ((np.arange(BANDS) / 36 - 2.5) / 1.2) ** 2)
KEY_PROFILES = np.array([np.roll(TEMPERLEY_PROFILES[key.mode], key.tonic) for key in KEYS])
# Harte, Sandler and Gasser's three circles: fifths, minor thirds, and major thirds at half the radius.
_CIRCLES = np.array(
    [
        radius * axis(angle * np.pi * np.arange(12))
        for radius, angle in ((1, 7 / 6), (1, 3 / 2), (0.5, 2 / 3))
        for axis in (np.sin, np.cos)
    ]
)


def triad_templates(count: int) -> np.ndarray:
    """Return binary templates (count, 12) for the first triads."""
    return np.array([np.isin(range(12), decode(index).notes) for index in range(count)], float)


def products(rows: np.ndarray, templates: np.ndarray) -> np.ndarray:
    """Return rows @ templates.T. BLAS would round differently for different numbers of rows."""
    return (rows[:, None, :] * templates).sum(axis=2)


def unit(rows: np.ndarray, order: int = 2) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, order, axis=1, keepdims=True), 1e-12)


def tonal_centroid(chroma: np.ndarray) -> np.ndarray:
    return products(unit(chroma, 1), _CIRCLES)


def chroma36(pitch: np.ndarray, peaks: bool = True) -> np.ndarray:
    """Fold (frames, 252) bands to 36 bins, with most weight on the octave below middle C.

    With `peaks`, only what a band's square root has over its neighbours' counts. That takes the place of the peak
    picking in the chroma that the papers cite, and removes drums and the skirts of short windows.
    """
    if peaks:
        roots = np.sqrt(pitch)
        padded = np.pad(roots, ((0, 0), (_REACH, _REACH)), "edge")
        around = sum(padded[:, shift : shift + BANDS] for shift in range(2 * _REACH + 1)) / (2 * _REACH + 1)
        pitch = np.maximum(0, roots - around)
    return (pitch * _OCTAVE_WEIGHTS).reshape(len(pitch), -1, 36).sum(axis=1)


def retuned(bins: np.ndarray) -> np.ndarray:
    """Fold (frames, 36) to 12 bins, each frame at the third of a semitone that holds most of its energy."""
    thirds = bins.reshape(-1, 12, 3)
    return thirds[np.arange(len(thirds)), :, thirds.sum(axis=1).argmax(axis=1)]


class Trailing:
    """The last `length` rows at each row of a stream, with zeros before its start."""

    def __init__(self, length: int, width: int) -> None:
        self._past = np.zeros((length - 1, width))

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """Return (rows, width, length)."""
        joined = np.concatenate([self._past, rows])
        self._past = joined[len(rows) :]
        return np.ascontiguousarray(sliding_window_view(joined, len(self._past) + 1, axis=0))
