import numpy as np
import pytest

from rtharmony.features.filters import RATE
from rtharmony.training.synthesis import rapper, rhythm_section


def talk(rng):
    """Twenty seconds of hummed syllables with no pulse."""
    shapes = [np.r_[np.ones(rng.integers(1000, 1800)), np.zeros(rng.integers(600, 1500))] for _ in range(120)]
    return (np.concatenate(shapes)[: 20 * RATE] * np.sin(np.arange(20 * RATE) / 4)).astype(np.float32)


def grid(bpm, feel, rng):
    return rhythm_section.lay_grid([(None,) * 4] * 16, np.arange(65) * 60 / bpm + 0.5, feel, rng)


@pytest.mark.parametrize(("bpm", "feel"), [(60, "straight"), (70, "swing"), (80, "straight")])
def test_free_syllables_are_moved_onto_the_grid(bpm, feel):
    rng = np.random.default_rng(bpm)
    words, slots = talk(rng), grid(bpm, feel, rng)

    def off_the_grid_s(audio):
        sounding = np.flatnonzero(audio)
        starts = sounding[1:][np.diff(sounding) > 200] / RATE
        assert len(starts) > 10
        return np.median(np.abs(starts[:, None] - [slot.time for slot in slots]).min(axis=1))

    rapped = rapper.rap(slots, words, rng)
    assert len(rapped) == len(words)
    assert off_the_grid_s(rapped) < 0.025 < off_the_grid_s(words)


def test_silence_has_no_syllables_to_rap():
    rng = np.random.default_rng(0)
    assert not rapper.rap(grid(90, "straight", rng), np.zeros(20 * RATE, np.float32), rng).any()
