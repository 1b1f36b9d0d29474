import numpy as np
import pytest

from rtharmony.features.filters import RATE
from rtharmony.theory.chords import parse_harte
from rtharmony.training.synthesis import grooves, rhythm_section, rhythm_sketch

C, F, G = map(parse_harte, ("C:maj", "F:maj", "G:maj"))


@pytest.mark.parametrize("meter", rhythm_sketch.METERS)
@pytest.mark.parametrize("seed", range(3))
def test_a_sketch_strikes_on_its_grid(meter, seed):
    rng = np.random.default_rng([meter, seed])
    groove, bpm = rhythm_sketch.choose(meter, rng)
    measures = rhythm_sketch.simplified([(C,) * 4, (F, F, G, G)] * 4, meter, rng)
    assert sum(len(measure) != meter for measure in measures) <= 1
    slots = rhythm_section.lay_grid(measures, 1 + np.arange(8 * meter + 1) * 60 / bpm, groove.feel, rng)
    audio = np.sum(rhythm_sketch.play(slots, groove, rng), axis=0)
    first_s = np.flatnonzero(audio)[0] / RATE
    assert min(abs(first_s - slot.time) for slot in slots[:8]) < 0.001
    assert np.abs(audio[round(slots[-4 * meter].time * RATE) :]).max() > 0.01 or slots[-1].time > len(audio) / RATE


@pytest.mark.parametrize(("meter", "wanted"), [(3, (F, F, G)), (5, (F, F, F, G, G)), (7, (F,) * 4 + (G,) * 3)])
def test_a_change_in_mid_bar_follows_the_first_group_of_beats(meter, wanted):
    assert grooves.recast((F, F, G, G), meter) == wanted
