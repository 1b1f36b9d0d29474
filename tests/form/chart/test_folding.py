import numpy as np
import pytest

from rtharmony.form.chart import folding


@pytest.mark.parametrize("seed", range(20))
def test_unfolding_gives_the_bars_back(seed):
    rng = np.random.default_rng(seed)
    phrases = [rng.integers(5, size=rng.choice([1, 2, 4, 4, 8])).tolist() for _ in range(4)]
    bars = [bar for index in rng.integers(4, size=12) for bar in phrases[index] * rng.integers(1, 4)]
    passages = folding.fold(bars)
    assert [bar for start, length, times in passages for bar in bars[start : start + length] * times] == bars
    assert sum(passage.length for passage in passages) < len(bars)


@pytest.mark.parametrize(("bars", "lengths"), [(1, [1]), (5, [5]), (6, [4, 2]), (7, [4, 3]), (9, [4, 5])])
def test_no_bar_is_left_alone_on_a_line(bars, lengths):
    assert [len(row) for row in folding.rows(tuple(range(bars)))] == lengths
