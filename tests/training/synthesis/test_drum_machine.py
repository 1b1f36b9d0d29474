import numpy as np
import pytest

from rtharmony.features.filters import RATE
from rtharmony.training.synthesis import drum_machine, rhythm_section
from rtharmony.training.synthesis.arranger import Tone


@pytest.mark.parametrize("pitch", [36, 38, 42, 45, 49, 56])
def test_each_kind_of_drum_starts_on_time_and_ends(pitch):
    audio = drum_machine.program([Tone(0.5, 0.6, pitch, 1)], 2 * RATE, np.random.default_rng(pitch))
    loud = np.flatnonzero(np.abs(audio) > 0.1 * np.abs(audio).max()) / RATE
    assert 0.499 < loud[0] < 0.503
    assert loud[-1] < 1.2


@pytest.mark.parametrize("seed", range(10))
def test_a_metronome_clicks_on_each_beat_and_alike_in_each_bar(seed):
    rng = np.random.default_rng(seed)
    slots = rhythm_section.lay_grid([(None,) * 3] * 2, np.arange(7.0), "straight", rng)
    beats = np.abs(drum_machine.metronome(slots, 6 * RATE, rng)).reshape(6, RATE)
    assert (beats.argmax(axis=1) < 0.03 * RATE).all()
    assert np.array_equal(beats[0], beats[3])
    assert beats[0].max() > 0.5 * beats[1].max() > 0
