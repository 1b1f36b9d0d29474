"""Fitting `lee-slaney` by counting, on synthesised audio with exact labels (the paper's 3.1 and 3.3)."""

from collections.abc import Iterable

import numpy as np

from ....features.chroma import tonal_centroid
from ....features.engine import ChromaEngine
from ....features.filters import RATE
from ....models.papers.lee_slaney import UNIVERSAL, LeeSlaney, tuned_chroma
from ...synthesis.band import Take
from ..dataset import TRIAD_OF, frame_labels

# Each Gaussian leans on the key-independent one with this weight. Without that, a key in which a chord is rare
# has a broad Gaussian for it, and wins on any sound that is unlike the training audio.
_PRIOR_FRAMES = 20_000


def _moved(index: np.ndarray, semitones: np.ndarray | int) -> np.ndarray:
    return index // 12 * 12 + (index + semitones) % 12


def fit(takes: Iterable[Take]) -> dict[str, np.ndarray]:
    """Every frame is counted in all twelve transpositions, so each key's model sees the same music."""
    moments = np.zeros((25, 24, 3, 6))  # count, sum and sum of squares
    moves = np.full((3, 24, 24), 0.1)
    for take in takes:
        engine = ChromaEngine(RATE, LeeSlaney.hop, LeeSlaney.windows)
        chroma = np.concatenate([tuned_chroma(frames) for frames in engine.process(take.audio[:, None])])
        labels = frame_labels(
            take.spans, (np.arange(len(chroma)) + 1) * engine.hop / RATE - LeeSlaney.windows[0].delay_s
        )
        chords, keys = TRIAD_OF[labels[:, 0]], labels[:, 2].astype(int)
        usable = (chords >= 0) & (chords < 24) & (keys >= 0)
        pairs = np.flatnonzero(usable[:-1] & usable[1:])
        np.add.at(moves, (keys[pairs] // 12, *(_moved(chords[pairs + i], -keys[pairs]) for i in (0, 1))), 1)
        for shift in range(12):
            centroid = tonal_centroid(np.roll(chroma[usable], shift, axis=1))
            where = _moved(keys[usable], shift), _moved(chords[usable], shift)
            np.add.at(moments, where, centroid[:, None] ** np.arange(3)[:, None])
    for shift in range(12):
        order = _moved(np.arange(24), shift)
        moves[2] += (moves[0] + moves[1])[np.ix_(order, order)]
    moments[UNIVERSAL] = moments.sum(axis=0)
    moments += _PRIOR_FRAMES * moments[UNIVERSAL] / np.maximum(moments[UNIVERSAL, :, :1], 1)
    means, squares = (moments[:, :, power] / np.maximum(moments[:, :, 0], 1) for power in (1, 2))
    arrays = {
        "means": means,
        "variances": np.maximum(squares - means**2, 1e-5),
        "transitions": np.log(moves / moves.sum(axis=2, keepdims=True)),
        "priors": np.log(moves.sum(axis=2) / moves.sum(axis=(1, 2))[:, None]),
    }
    return {name: array.astype(np.float32) for name, array in arrays.items()}
