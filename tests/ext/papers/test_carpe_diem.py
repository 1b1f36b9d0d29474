import itertools

import numpy as np
import pytest

from rtharmony._ext.papers.carpe_diem import carpe_diem, viterbi


def score_of(path, vertical, horizontal, change):
    moves = sum(horizontal[y, x] + change[t] * (x != y) for t, (x, y) in enumerate(itertools.pairwise(path), 1))
    return moves + vertical[np.arange(len(path)), path].sum()


def graph(rng, events, labels):
    """Whole numbers make ties; the spread decides whether vertical or horizontal scores rule."""
    spread = rng.choice([0, 1, 5, 50])
    shapes = ((events, labels), spread), ((labels, labels), 5), (events, 8)
    return [rng.normal(0, scale, shape).round() for shape, scale in shapes]


@pytest.mark.parametrize("seed", range(60))
def test_finds_exactly_viterbis_score(seed):
    rng = np.random.default_rng(seed)
    scores = graph(rng, rng.integers(1, 80), rng.integers(1, 40))
    best, path = carpe_diem(*scores)
    assert best == viterbi(*scores)[0] == score_of(path, *scores)


@pytest.mark.parametrize("seed", range(8))
def test_viterbi_equals_trying_every_path(seed):
    scores = graph(np.random.default_rng(seed), 5, 3)
    best, path = viterbi(*scores)
    assert best == score_of(path, *scores) == max(score_of(p, *scores) for p in itertools.product(range(3), repeat=5))
