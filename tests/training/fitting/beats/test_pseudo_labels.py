import numpy as np
import pytest
from grooves import band

from rtharmony.features.filters import RATE
from rtharmony.models import store
from rtharmony.training.fitting.beats import pseudo_labels
from rtharmony.training.synthesis.band import CLIP_S, SAMPLES


def takes(audio):
    return list(pseudo_labels.takes(audio.astype(np.float32), store.shipped("beats")))


def test_a_steady_band_gets_its_own_beats_and_bars():
    audio = band(120, 30, rate=RATE)
    found = takes(audio)
    assert len(found) == 2
    for take, start in zip(found, (0, len(audio) / RATE - CLIP_S), strict=True):
        counts = np.rint(2 * (take.beats + start))
        assert take.beats + start == pytest.approx(counts / 2, abs=0.03)
        assert take.positions.tolist() == (counts % 4 + 1).tolist()
        assert (len(take.parts[0]), take.meter, take.compound) == (SAMPLES, 4, False)


@pytest.mark.parametrize(
    "audio",
    [
        lambda: np.zeros(SAMPLES),
        lambda: np.random.default_rng(0).normal(0, 0.1, SAMPLES),
        lambda: band(120, 4, rate=RATE),
        lambda: np.r_[band(120, 6, rate=RATE), np.zeros(8 * RATE), band(120, 6, rate=RATE)],
    ],
    ids=["silence", "noise", "short", "broken"],
)
def test_nothing_is_learnt_where_no_pulse_fills_a_take(audio):
    assert not takes(audio())
