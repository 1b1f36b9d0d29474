"""The bar network's input: how like each bar is to each other one, and what stands out in each.

Nothing here depends on the key of the song, nor on the scale of a feature.
"""

import numpy as np

from .bars import TICKS, Bars
from .network import Inputs

KINDS = 5  # of similarity: chords, chords within their key, bass, treble and timbre
# Each similarity is averaged along its diagonal over these spans of bars, counted from the pair itself.
_SPANS = ((-8, -4), (-4, -1), (-1, 0), (0, 1), (1, 4), (4, 8), (8, 16))
_REACH = 16
_NOVELTY_BARS = (1, 2, 4, 8)
_TINY = np.float32(1e-6)


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.sqrt(np.square(vectors).sum(axis=-1, keepdims=True)) + _TINY)


def products(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`rows @ columns.T` with no BLAS, and so no threads."""
    return np.einsum("id,jd->ij", rows, columns)


def descriptors(bars: Bars) -> list[np.ndarray]:
    """Return (bars, parts of a bar, values) for each of the KINDS."""
    chords = bars.notes + (bars.roots[..., None] == np.arange(12))
    chords = unit(chords - chords.mean(axis=-1, keepdims=True))
    in_key = np.take_along_axis(chords, (np.arange(12) + bars.tonics[..., None]) % 12, axis=-1)
    bass, treble = (_centred(unit(chroma)) for chroma in (bars.bass, bars.treble))
    timbre = _centred(np.maximum(bars.timbre, np.median(bars.timbre, axis=(0, 1)) - 4))
    timbre = timbre - 0.7 * timbre.mean(axis=-1, keepdims=True)  # most of the level is left to loudness
    return [_pooled(chords, 4), _pooled(in_key, 4), _pooled(bass, 4), treble, _pooled(timbre, 2)]


def _centred(values: np.ndarray) -> np.ndarray:
    return values - values.mean(axis=(0, 1))


def _pooled(values: np.ndarray, parts: int) -> np.ndarray:
    return values.reshape(len(values), parts, TICKS // parts, -1).mean(axis=2)


def bar_inputs(bars: Bars) -> Inputs:
    kinds = descriptors(bars)
    return Inputs(_item_inputs(bars, kinds), _pair_inputs(kinds))


def over_span(pairs: np.ndarray, first: int, end: int) -> np.ndarray:
    """Return, from the pairs' inputs, the KINDS of similarity over one of the spans."""
    return pairs[..., KINDS * _SPANS.index((first, end)) :][..., :KINDS]


def four_bars(pairs: np.ndarray, backwards: bool = False) -> np.ndarray:
    """Return the KINDS of similarity of the four bars from each pair on, or of the four before it."""
    near, far = ((-1, 0), (-4, -1)) if backwards else ((0, 1), (1, 4))
    return (over_span(pairs, *near) + 3 * over_span(pairs, *far)) / 4


def _pair_inputs(kinds: list[np.ndarray]) -> np.ndarray:
    """A repeat may lie half a bar off the tracked bar lines, so each pair is tried both ways."""
    count = len(kinds[0])
    plain, shifted = (_along_diagonals(np.stack([_self_similarity(k, late) for k in kinds])) for late in (False, True))
    gain = (shifted - plain)[[0, 1, 4, 5], :4].mean(axis=(0, 1))
    is_shifted = gain > 0.05
    spans = np.where(is_shifted, shifted, plain).reshape(-1, count, count)
    lags = np.arange(count) - np.arange(count)[:, None]
    distance = np.abs(lags)
    overall = [unit(_ahead(kinds[kind].mean(axis=1), 4)) for kind in (0, 3, 4)]  # four bars, in any order
    others = [*(products(mean, mean) for mean in overall), is_shifted, np.sign(lags), np.log1p(distance) / 2 - 1.5]
    others += [(distance % 4 == 0) & (distance <= 32), distance <= 2, np.exp(-distance / 12)]
    return np.ascontiguousarray(np.concatenate([spans, np.array(others, np.float32)]).transpose(1, 2, 0))


def _self_similarity(kind: np.ndarray, half_a_bar_late: bool) -> np.ndarray:
    columns = np.roll(kind.reshape(2 * len(kind), -1), -int(half_a_bar_late), axis=0)
    return products(unit(kind.reshape(len(kind), -1)), unit(columns.reshape(len(kind), -1)))


def _along_diagonals(matrices: np.ndarray) -> np.ndarray:
    """Return (spans, kinds, bars, bars). Beyond the song's ends, nothing is alike."""
    count = matrices.shape[1]
    sums = np.pad(matrices, ((0, 0), (_REACH, _REACH), (_REACH, _REACH)))
    for row in range(1, sums.shape[1]):
        sums[:, row, 1:] += sums[:, row - 1, :-1]

    def before(offset: int) -> np.ndarray:
        places = slice(_REACH + offset - 1, _REACH + offset - 1 + count)
        return sums[:, places, places]

    return np.stack([(before(end) - before(first)) / (end - first) for first, end in _SPANS])


def _ahead(values: np.ndarray, length: int) -> np.ndarray:
    """Return the mean of so many rows from each one on, or of as many as there are."""
    sums = np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])
    firsts = np.arange(len(values))
    ends = np.minimum(firsts + length, len(values))
    return (sums[ends] - sums[firsts]) / (ends - firsts).astype(np.float32)[:, None]


def _novelty(values: np.ndarray, length: int) -> np.ndarray:
    """Return how far the bars after each line lie from those before it, against what is usual in the song."""
    behind = np.roll(_ahead(values[::-1], length)[::-1], 1, axis=0)
    distance = np.sqrt(np.square(_ahead(values, length) - behind).sum(axis=1))
    distance[0] = 0
    return np.log(0.3 + distance / (distance.mean() + 1e-3))


def _item_inputs(bars: Bars, kinds: list[np.ndarray]) -> np.ndarray:
    sounds = bars.roots >= 0
    degrees = (((bars.roots - bars.tonics) % 12)[..., None] == np.arange(12)) & sounds[..., None]
    changes = (np.diff(bars.roots.ravel(), prepend=-1) != 0).reshape(bars.roots.shape)
    is_minor = np.take_along_axis(bars.notes, (bars.roots[..., None] + 3) % 12, axis=-1)[..., 0]
    loudness = bars.loudness.mean(axis=(1, 2))
    loudness = np.clip(loudness - np.median(loudness), -1.5, 1)
    lengths, elapsed = np.diff(bars.edges), bars.edges[:-1] - bars.edges[0]
    total_s, usual_s = lengths.sum(), np.median(lengths)
    columns = [_novelty(kinds[kind].mean(axis=1), length) for kind in (0, 2, 3, 4) for length in _NOVELTY_BARS]
    columns += [
        sounds.mean(axis=1),
        is_minor.mean(axis=1),
        changes[:, 0],
        np.minimum(changes[:, 1:].sum(axis=1), 3) / 2,
    ]
    columns += [2 * loudness, 2 * np.diff(loudness, prepend=loudness[0])]
    columns += [np.full(bars.size, np.log(usual_s / 2) * 2), np.clip(np.log(lengths / usual_s) * 2, -1.5, 1.5)]
    columns += [np.exp(-seconds / scale_s) for seconds in (elapsed, total_s - elapsed) for scale_s in (8, 30)]
    columns += [2 * elapsed / total_s - 1, np.arange(bars.size) == 0]
    halves = _pooled(degrees, 2).reshape(bars.size, -1)
    return np.column_stack([halves, *columns]).astype(np.float32)
