import numpy as np
import pytest

from rtharmony.theory.chords import parse_harte
from rtharmony.theory.keys import Key
from rtharmony.theory.lerdahl import basic_space, distance_terms, regional_distances

C = Key.parse("C")


def chord(label):
    return parse_harte(label).chord


def test_basic_space_of_the_tonic():
    assert basic_space(chord("C"), C).tolist() == [4, 0, 1, 0, 2, 1, 0, 3, 0, 1, 0, 1]


# Worked out from the definitions. From C to G in C major, G rises one level, D two and B one, so k = 4.
@pytest.mark.parametrize(
    ("label", "key", "terms"),
    [
        ("C", "C", (0, 0, 0)), ("G", "C", (0, 1, 4)), ("F", "C", (0, 1, 4)), ("A:min", "C", (0, 3, 4)),
        ("E:min", "C", (0, 3, 4)), ("D:min", "C", (0, 2, 6)), ("B:dim", "C", (0, 2, 6)), ("G", "G", (1, 1, 5)),
        ("C:min", "Cm", (3, 0, 4)), ("E:min", "Em", (1, 3, 5)), ("D:min", "Dm", (1, 2, 7)),
    ],
)  # fmt: skip
def test_chord_distance_from_the_tonic_of_c(label, key, terms):
    assert distance_terms(chord("C"), C, chord(label), Key.parse(key)) == terms


# Sums of the steps above along the chart of regions: D is C-G-D, E is C-e-E, f# is C-a-A-f#.
@pytest.mark.parametrize(
    ("key", "distance"),
    {"G": 7, "F": 7, "Am": 7, "Cm": 7, "Em": 9, "Dm": 10, "D": 14, "Bb": 14, "A": 14, "Eb": 14, "Gm": 14, "Fm": 14,
     "E": 16, "Ab": 16, "Bm": 16, "F#m": 21, "B": 23, "Db": 23}.items(),
)  # fmt: skip
def test_regional_distance_from_c(key, distance):
    assert regional_distances()[C.index, Key.parse(key).index] == distance


def test_regional_distance_is_symmetric():
    assert np.array_equal(regional_distances(), regional_distances().T)
