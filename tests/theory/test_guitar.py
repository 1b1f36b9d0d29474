import pytest

from rtharmony.theory import guitar
from rtharmony.theory.chord_names import parse_chord
from rtharmony.theory.chords import ALL_QUALITIES, Chord


def assert_plays(chord):
    shape = guitar.shape(chord)
    notes, third = {pitch % 12 for pitch in shape.pitches}, ALL_QUALITIES[chord.quality].intervals[1]
    assert {chord.root, (chord.root + third) % 12} <= notes <= set(chord.notes), chord
    assert min(shape.pitches) % 12 == (chord.root + chord.bass) % 12, chord
    assert shape.fingers <= 4, chord
    assert max(shape.stopped, default=0) - min(shape.stopped, default=0) <= 3, chord


@pytest.mark.parametrize("quality", ALL_QUALITIES)
def test_a_hand_can_play_every_quality(quality):
    for root in (0, 3, 4, 9):
        assert_plays(Chord(root, quality))


def test_the_listed_shapes_and_inversions_hold_their_chords():
    for chord in [*guitar._OPEN_SHAPES, *(Chord(root, "maj", bass) for root in range(12) for bass in (4, 7))]:
        assert_plays(chord)


@pytest.mark.parametrize(
    ("name", "frets", "barre"), [("C", "x32010", 0), ("Bm", "x24432", 2), ("F#m", "244222", 2), ("Bb7", "x13131", 1)]
)
def test_common_chords_have_their_usual_shapes(name, frets, barre):
    shape = guitar.shape(parse_chord(name).chord)
    assert (str(shape), shape.barre) == (frets, barre)


@pytest.mark.parametrize(
    ("names", "fret"),
    [("G Em C D", 0), ("C F G", 0), ("C Am F G", 0), ("D Bm G A", 0), ("E7 A7 B7", 0), ("Ab Fm Db Eb", 1),
     ("Bb Gm Eb F", 3), ("B G#m E F#", 4), ("F Bb C", 3), ("F#m D A E", 2)],
)  # fmt: skip
def test_a_capo_is_chosen_only_where_it_spares_barres(names, fret):
    assert guitar.easiest_capo({parse_chord(name).chord: 1 for name in names.split()}) == fret
