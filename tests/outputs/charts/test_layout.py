import numpy as np
import pytest
from charting import random_song, song

from rtharmony.outputs.charts.layout import phrases


@pytest.mark.parametrize(
    ("changes", "lengths"),
    [("C Dm Em F G Am G " * 2, [4, 3, 4, 3]), ("C G " * 6, [4, 4, 4]), ("N*3 G*1 C F G C", [1, 4])],
)
def test_unfolded_lines_are_phrases(changes, lengths):
    assert [len(line) for line in phrases(song(changes).chart().bars)] == lengths


@pytest.mark.parametrize("seed", range(5))
def test_unfolded_lines_hold_every_bar_once(seed):
    for section in random_song(np.random.default_rng(seed)).chart().sections:
        assert [bar for line in phrases(section.bars) for bar in line] == list(section.bars)
