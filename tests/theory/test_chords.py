import mir_eval
import numpy as np
import pytest

from rtharmony.theory.chords import ALL_QUALITY_NAMES, parse_harte


@pytest.mark.parametrize("quality", [*ALL_QUALITY_NAMES, "1", "11", "13", "maj13", "min13", "13(*11)"])
def test_a_harte_label_has_the_notes_that_mir_eval_gives_it(quality):
    notes = mir_eval.chord.encode(f"C:{quality}", reduce_extended_chords=True)[1]
    assert parse_harte(f"C:{quality}").steps == set(np.flatnonzero(notes))
