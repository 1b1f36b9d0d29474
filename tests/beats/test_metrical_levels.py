import numpy as np
import pytest

from rtharmony.beats import hmm, offline
from rtharmony.beats.onsets import STEP_S


def periods_found(*stretches, compound=False):
    """Decode clear evidence of stretches of (period in frames, beats), and return the period of each beat found."""
    frames = np.cumsum([period for period, beats in stretches for _ in range(beats)])
    evidence = np.zeros((frames[-1] + 5, hmm.OUTPUTS), np.float32)
    evidence[:, hmm.BEAT], evidence[:, hmm.PULSE] = -6, 6
    evidence[:, hmm.COMPOUND] = 3 if compound else -3
    evidence[frames, hmm.BEAT] = 5
    beats = offline.find(offline.packed(evidence), np.ones(len(evidence)), None)
    return np.rint(np.diff([beat.time for beat in beats]) / STEP_S)


@pytest.mark.parametrize(("usual", "other", "beats"), [(36, 18, 40), (48, 16, 60), (20, 40, 30)])
def test_a_passage_at_another_level_is_counted_like_the_rest(usual, other, beats):
    assert set(periods_found((usual, 50), (other, beats), (usual, 50))) == {usual}


def test_quavers_in_pairs_are_counted_like_the_compound_time_around_them():
    assert set(periods_found((45, 50), (30, 42), (45, 50), compound=True)) == {45}


@pytest.mark.parametrize("other", [24, 25, 27])
def test_another_tempo_is_left_alone(other):
    periods = periods_found((36, 50), (other, 40))
    assert (periods[10], periods[-10]) == (36, other)
