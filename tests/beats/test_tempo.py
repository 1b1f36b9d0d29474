import numpy as np
import pytest

from rtharmony.beats import tempo


def played(periods, seed):
    return np.r_[0, np.cumsum(periods)] + np.random.default_rng(seed).normal(0, 0.003, len(periods) + 1)


@pytest.mark.parametrize("factor", [0.6, 0.8, 0.92, 1.08, 1.15, 1.5])
@pytest.mark.parametrize("seed", range(3))
def test_a_step_is_found_at_its_beat(factor, seed):
    assert tempo.steps(played([0.5] * 21 + [0.5 * factor] * 30, seed)).tolist() == [21]


@pytest.mark.parametrize("seed", range(3))
def test_a_band_that_drifts_or_slows_to_a_close_makes_no_step(seed):
    assert not len(tempo.steps(played(np.r_[np.linspace(0.5, 0.42, 60), np.linspace(0.42, 0.6, 12)], seed)))
