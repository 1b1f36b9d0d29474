from itertools import combinations

import numpy as np

from rtharmony import ChordEvent, KeyEvent
from rtharmony.outputs.colours import colour_of
from rtharmony.theory.chords import Chord
from rtharmony.theory.keys import Key

SRGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def colour(root, quality):
    return colour_of(ChordEvent.of(Chord(root % 12, quality), None, 0, 0, 1))


def xyz(rgb):
    return SRGB_TO_XYZ @ ((np.array(rgb) + 0.055) / 1.055) ** 2.4 / SRGB_TO_XYZ.sum(1)


def cielab(rgb):
    x, y, z = np.cbrt(xyz(rgb))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_the_common_chords_of_every_key_look_different():
    for tonic in range(12):
        chords = [colour(tonic + step, quality) for step, quality in ((0, "maj"), (9, "min"), (5, "maj"), (7, "maj"))]
        for one, other in combinations(chords, 2):
            assert np.linalg.norm(cielab(one.rgb) - cielab(other.rgb)) > 30  # about 2 can just be seen


def test_every_colour_can_be_read_against_the_page():
    page = xyz((12 / 255, 15 / 255, 22 / 255))[1]
    for root in range(12):
        for quality in ("maj", "min"):
            assert (xyz(colour(root, quality).rgb)[1] + 0.05) / (page + 0.05) > 4.5  # WCAG's contrast for text


def test_a_key_has_its_tonic_chords_colour():
    assert colour_of(KeyEvent.of(Key.parse("Am"), 0, 0, 1)) == colour(9, "min7") != colour(9, "7(#9)")
