from itertools import pairwise

import numpy as np
import pytest
from charting import names_of, song

from rtharmony import ChordEvent
from rtharmony.form.chart.corrections import Correction, edits
from rtharmony.outputs.charts.layout import lay_out
from rtharmony.theory.chord_names import parse_chord

VERSE = "[A:verse] C Am F G "


def typed(start, end, name):
    return Correction(start, end, parse_chord(name))


def chords(analysis):
    return [(event.time, event.name) for event in analysis.ordered() if isinstance(event, ChordEvent)]


@pytest.mark.parametrize("seed", range(20))
def test_each_moment_has_the_last_chord_that_was_laid_over_it(seed):
    rng = np.random.default_rng(seed)
    analysis, expected, rows = song(VERSE * 2), np.repeat(["C", "Am", "F", "G"] * 2, 4).astype(object), []
    for _ in range(6):
        start, length, name = rng.integers(34), rng.integers(1, 9), rng.choice(["C", "G7", "N", "Dm9"])
        rows.append(typed(start / 2, (start + length) / 2, name))
        expected[start : start + length] = name
    found = chords(analysis.corrected(rows))
    assert [[name for time, name in found if time <= beat / 2][-1] for beat in range(32)] == expected.tolist()
    assert all(before[0] < after[0] and before[1] != after[1] for before, after in pairwise(found))


def test_a_corrected_chord_is_written_as_it_was_typed_and_is_never_outvoted():
    bars = names_of(song(VERSE * 3).corrected([typed(1, 2, "C7"), typed(2, 2.5, "F#7/A#")]).chart())
    assert bars[:2] == [["C", "C", "C7", "C7"], ["F#7/A#", "Am", "Am", "Am"]]
    assert bars[4] == ["C"] * 4


def test_correcting_a_stray_chord_lets_the_verses_fold():
    analysis = song(VERSE + VERSE.replace("F", "F*2 Dm*2") + "[B:chorus] E E")
    assert len(lay_out(analysis.chart()).parts) == 3
    assert len(lay_out(analysis.corrected([typed(13, 14, "F")]).chart()).parts) == 2


def test_rows_that_were_left_as_they_were_are_no_edits():
    rows = [typed(0, 2.001, "C:maj"), typed(2.001, 4, "Am7"), typed(4, 5, "F"), typed(6, 8, "G")]
    assert edits(song(VERSE).events, rows, 8) == rows[1:3]


def test_transposing_spells_each_chord_for_its_new_key():
    analysis = song("C E7/G# Am Bb").corrected([typed(0, 2, "Cadd9")])
    assert [name for _, name in chords(analysis.transposed(4))] == ["Eadd9", "G#7/B#", "C#m", "D"]
    assert [name for _, name in chords(analysis.transposed(3))] == ["Ebadd9", "G7/B", "Cm", "Db"]
