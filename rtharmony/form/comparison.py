"""The section network's input: each section's bars summed up, and each two sections laid side by side."""

import numpy as np

from .network import Inputs, Predictions
from .similarity import four_bars, over_span


def block_means(table: np.ndarray, lines: np.ndarray, axes: int = 1) -> np.ndarray:
    """Average over each section's bars, along so many of the first axes."""
    for axis in range(axes):
        sizes = np.diff(lines).astype(np.float32).reshape(-1, *[1] * (table.ndim - axis - 1))
        table = np.add.reduceat(table, lines[:-1], axis=axis, dtype=np.float32) / sizes
    return table


def section_inputs(bars: Inputs, said: Predictions, edges: np.ndarray, lines: np.ndarray) -> Inputs:
    """`lines` are the bars at which the sections begin, and then the number of bars."""
    seconds = np.log(np.diff(edges[lines]) / 16)
    opening, closing = bars.items[lines[:-1], :12], bars.items[lines[1:] - 1, 12:24]  # the chords, within the key
    items = [block_means(bars.items, lines), opening / 2, closing / 2, 2 * block_means(np.exp(said.names), lines)]
    items += [seconds, np.log(np.diff(lines) / 8), said.boundaries[lines[:-1]].clip(-6, 6) / 3]
    items += [np.arange(len(seconds)) == len(seconds) - 1, np.arange(len(seconds)) == 0]

    alike, ratios = over_span(bars.pairs, 0, 1), seconds - seconds[:, None]
    runs = four_bars(bars.pairs)
    found = [block_means(np.maximum.reduceat(table, lines[:-1], axis=1), lines) for table in (alike, runs)]
    pairs = [*found, *(table.transpose(1, 0, 2) for table in found), block_means(alike, lines, 2)]
    pairs += [_side_by_side(alike, lines, anchors) for anchors in (lines[:-1], lines[1:])]
    lags = np.arange(len(seconds)) - np.arange(len(seconds))[:, None]
    pairs += [block_means(said.alike, lines, 2), ratios.clip(-1, 1), np.exp(-6 * np.abs(ratios)), np.sign(lags)]
    pairs += [lags == 1, lags == -1, np.abs(lags) == 2]
    return Inputs(np.column_stack(items).astype(np.float32), 2 * np.dstack(pairs).astype(np.float32) - 0.5)


def shared_harmony(bars: Inputs, lines: np.ndarray) -> np.ndarray:
    """Return how closely, up to 1, the runs of four bars in one of each two sections are found in the other."""
    runs = four_bars(bars.pairs)[..., :2].max(axis=-1)  # the chords, as they are or within their keys
    found = block_means(np.maximum.reduceat(runs, lines[:-1], axis=1), lines)
    return np.maximum(found, found.T)


def same_chords(bars: Inputs, lines: np.ndarray) -> np.ndarray:
    """Return how closely, up to 1, each two sections of one length have the same chords, bar for bar."""
    lengths = np.diff(lines)
    return _side_by_side(over_span(bars.pairs, 0, 1), lines, lines[:-1])[..., 0] * (lengths == lengths[:, None])


def _side_by_side(alike: np.ndarray, lines: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    """Return the mean similarity of each two sections' bars, when the sections are lined up at their anchors."""
    places = np.arange(lines[-1]) - np.repeat(anchors, np.diff(lines))
    facing = (places[:, None] == places)[..., None]
    return block_means(alike * facing, lines, 2) / block_means(facing, lines, 2)
