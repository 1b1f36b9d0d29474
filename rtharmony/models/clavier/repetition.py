"""A whole file's repeats as a prior: a passage probably has the chords that its other playings have.

Steps are compared on a grid, at the few lags by which the file as a whole is most like itself.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...theory.chords import QUALITIES
from .settings import Repeats
from .step_scorer import TRIAD_CODES, ScoredStep

_GRID_S = 0.05
_SHORTEST_LAG_S, _LONGEST_LAG_S, _LAGS = 4, 300, 24
_NOTES_OF = np.array(
    [np.isin((np.arange(12) - root) % 12, q.intervals) for q in QUALITIES.values() for root in range(12)]
)


def favour_repeats(steps: Sequence[ScoredStep], options: Repeats) -> None:
    """Change each step's posteriors."""
    times = np.array([scored.time for scored in steps])
    if not steps or times[-1] - times[0] < 2 * _SHORTEST_LAG_S:
        return
    triads = np.array([scored.posteriors.triads for scored in steps])
    expected, support = np.zeros_like(triads), np.zeros(len(steps))
    for others, similarity in _matches(times - times[0], _fingerprints(steps), options.reach_s):
        weights = np.maximum(0, (similarity - options.least_similarity) / (1 - options.least_similarity)) ** 2
        expected += weights[:, None] * triads[others]
        support += weights
    power = options.weight * np.minimum(1, support)[:, None]
    gains = (expected / (support[:, None] + 1e-9) + options.floor) ** power
    gains /= (gains * triads).sum(axis=1, keepdims=True)
    for scored, gain in zip(steps, gains, strict=True):
        posteriors = scored.posteriors
        scored.posteriors = posteriors._replace(
            qualities=posteriors.qualities * gain[TRIAD_CODES], triads=posteriors.triads * gain
        )


def _fingerprints(steps: Sequence[ScoredStep]) -> np.ndarray:
    """Return the notes of each step's likely chords and its likely bass, less the file's usual ones."""
    qualities = np.array([scored.posteriors.qualities.ravel() for scored in steps])
    prints = np.hstack([np.einsum("sc,cn->sn", qualities, _NOTES_OF), [scored.posteriors.bass for scored in steps]])
    return (prints - prints.mean(axis=0)).astype(np.float32)


def _matches(times: np.ndarray, prints: np.ndarray, reach_s: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each lag, forwards and backwards, yield every step's counterpart and how alike the two passages are."""
    cells = np.rint(times / _GRID_S).astype(int)
    step_at = np.searchsorted(cells, np.arange(cells[-1] + 1), "right") - 1
    grid, reach = prints[step_at], round(reach_s / _GRID_S)
    energy = np.einsum("cn,cn->c", grid, grid)
    for lag in _likeliest_lags(grid):
        shared = _around(np.einsum("cn,cn->c", grid[lag:], grid[:-lag]), reach)
        similarity = 2 * shared / (_around(energy[lag:] + energy[:-lag], reach) + 1e-3)
        for shift, padding in ((lag, (0, lag)), (-lag, (lag, 0))):
            # One cell late, so that a counterpart that is rounded the other way is still found.
            yield step_at[np.clip(cells + shift + 1, 0, cells[-1])], np.pad(similarity, padding)[cells]


def _likeliest_lags(grid: np.ndarray) -> list[int]:
    """Return the highest peaks of the autocorrelation, in cells."""
    shortest, longest = round(_SHORTEST_LAG_S / _GRID_S), min(round(_LONGEST_LAG_S / _GRID_S), len(grid) - 1)
    size = 1 << (len(grid) + longest).bit_length()
    power = sum(np.abs(np.fft.rfft(column, size)) ** 2 for column in grid.T)
    alike = np.fft.irfft(power)[: longest + 1]
    lags = np.arange(shortest, longest)
    peaks = lags[(alike[lags] > alike[lags - 1]) & (alike[lags] >= alike[lags + 1])]
    return peaks[np.argsort(-alike[peaks])[:_LAGS]].tolist()


def _around(values: np.ndarray, reach: int) -> np.ndarray:
    """Return the sum of each value's neighbourhood."""
    totals = np.cumsum(np.pad(values, (reach + 1, reach)), dtype=float)
    return totals[2 * reach + 1 :] - totals[: len(values)]
