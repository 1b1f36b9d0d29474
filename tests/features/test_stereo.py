import numpy as np
import pytest
from sequencer import RATE, ROCK, bars_of, sequence
from support import analyse, sweep

from rtharmony._ext.dsp.pipeline import Pipeline
from rtharmony._ext.dsp.stft import Stft
from rtharmony.features import filters
from rtharmony.features.engine import batches
from rtharmony.theory.keys import Key


def power(*blocks):
    stft, rows = Stft(*filters.resampling_filter(RATE), RATE, 540, [filters.Window(1280, 192)], 8), []
    for block in map(np.ascontiguousarray, blocks):
        for count in batches(Pipeline(stft), block):
            rows += list(stft.power[0][:count].copy())
    return np.array(rows)


@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_stereo_has_the_mean_power_of_its_channels(dtype):
    audio = (np.random.default_rng(0).normal(0, 900, (RATE, 2)) + 4000 * np.cos(np.arange(RATE)[:, None])).astype(dtype)
    assert power(audio) == pytest.approx((power(audio[:, :1]) + power(audio[:, 1:])) / 2, rel=0.01, abs=0.01)


@pytest.mark.parametrize(("seed", "channels"), sweep(range(5), [2, 3]))
def test_a_side_that_comes_and_goes_does_not_depend_on_the_blocks(seed, channels):
    cuts = np.random.default_rng(seed).integers(0, RATE, 6)
    audio = np.random.default_rng(0).normal(0, 0.1, (RATE, 1)).astype(np.float32).repeat(channels, axis=1)
    audio[7000:12000, 1] = 0
    assert np.array_equal(power(*np.split(audio, sorted(cuts))), power(audio))


@pytest.mark.parametrize(("bpm", "shift", "offline"), sweep([80, 96, 126], [0, 3, 7], [False, True]))
def test_a_pad_that_cancels_in_mono_still_makes_the_key_minor(bpm, shift, offline):
    bars = bars_of("Gm Eb Cm Dm", 8, bpm)
    centre, pad = (sequence(bars, lines, shift)[0] for lines in (ROCK | {"bass": "x-"}, {"pad": "x-------"}))
    events = analyse(np.c_[centre + pad, centre - pad], RATE, offline=offline)
    assert Key.parse([event for event in events if event.type == "key"][-1].label) == Key((7 + shift) % 12, 1)
