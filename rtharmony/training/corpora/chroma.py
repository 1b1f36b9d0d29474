"""The Billboard recordings' bass and treble chroma, as the McGill Billboard Project publishes them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import HarmonyError
from .songs import Span

FOLDER = "billboard-2.0-chordino"
STEP_S = 2048 / 44100
_FIRST_CENTRE_S = 0.12  # a row is stamped near the start of its window; with this delay it fits the labels best


class Chroma(NamedTuple):
    """Strengths (rows, 12) from C."""

    times: np.ndarray
    bass: np.ndarray
    treble: np.ndarray

    def in_tune_with(self, spans: list[Span]) -> "Chroma":
        """Near a quarter tone, the chroma and the labels may have chosen different semitones."""
        heard = np.zeros(12)
        for start, end, harmony, _ in spans:
            if harmony:
                total = self.treble[slice(*np.searchsorted(self.times, (start, end)))].sum(axis=0)
                heard += sum(np.roll(total, -harmony.root - step) for step in harmony.steps)
        shift = -max((0, 1, -1), key=lambda offset: heard[offset])
        return Chroma(self.times, np.roll(self.bass, shift, axis=1), np.roll(self.treble, shift, axis=1))


def chroma_path(data: Path, song: str) -> Path:
    """A song's name starts with its number in the project."""
    path = data / FOLDER / song.partition("_")[0] / "bothchroma.csv"
    if not path.is_file():
        raise HarmonyError(f"there is no {path}; docs/training.md lists the corpora")
    return path


def read_chroma(path: Path) -> Chroma:
    """Each row holds a name, a time, and twelve bass and twelve treble values from A."""
    try:
        if not path.stat().st_size:
            raise ValueError("it is empty")
        rows = np.loadtxt(path, np.float32, delimiter=",", usecols=range(2, 26), ndmin=2, encoding="latin-1")
    except ValueError as error:
        raise HarmonyError(f"{path}: not a table of chroma ({error}); copy it again") from None
    bass, treble = (np.roll(half, -3, axis=1) for half in np.hsplit(rows, 2))
    return Chroma(_FIRST_CENTRE_S + STEP_S * np.arange(len(rows)), bass, treble)
