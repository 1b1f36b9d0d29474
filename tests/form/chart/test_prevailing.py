from dataclasses import replace

import numpy as np
import pytest
from charting import played, song

from rtharmony.form.chart import prevailing


def test_the_main_tempo_is_played_even_where_the_count_glides_between_two():
    beats = played((7, 4, 132), *((1, 1, bpm) for bpm in np.linspace(129, 107, 9)), (7, 4, 104))
    assert min(abs(prevailing.main_tempo(beats) - bpm) for bpm in (132, 104)) < 0.5


@pytest.mark.parametrize("seed", range(10))
def test_a_band_that_drifts_and_holds_a_bar_gets_marks_only_at_real_steps(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(6, 40, 3)
    marked = np.repeat([100, rng.choice([80, 116, 140]), 100], lengths)
    tempi = marked * (1 + 0.02 * np.sin(np.arange(len(marked)) / 5) + rng.normal(0, 0.005, len(marked)))
    tempi[[2, -1]] *= 0.6
    marks = prevailing.marked_tempi(tempi.tolist(), 100)
    assert marks == pytest.approx(marked, rel=0.03)
    assert len(set(marks)) == 2


def test_confidence_falls_with_the_time_in_other_keys_and_tempi():
    events = song("C " * 8, keys=((0, "C"), (12, "G"))).events
    assert prevailing.key_confidence(events, 16, prevailing.main_key(events, 16)) == 0.75
    beats = [replace(beat, confidence=0.8) for beat in played((6, 4, 120), (2, 4, 90))]
    assert prevailing.tempo_confidence(beats, prevailing.main_tempo(beats)) == pytest.approx(0.6)
