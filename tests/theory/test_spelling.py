import itertools

import mir_eval
import numpy as np
import pytest

from rtharmony.theory import spelling
from rtharmony.theory.chords import ALL_QUALITIES, QUALITIES, Chord, parse_harte
from rtharmony.theory.keys import KEYS, Key


@pytest.mark.parametrize(
    ("label", "key", "name", "numeral"),
    [
        ("A#:maj", "F", "Bb", "IV"), ("G:7", "C", "G7", "V7"), ("Ab:min", "E", "G#m", "iii"), ("A#", "C", "Bb", "bVII"),
        ("Gb:dim7", "C", "F#dim7", "#ivo7"), ("D:maj/3", "G", "D/F#", "V"), ("E:7", "Am", "E7", "V7"),
        ("Ab:dim", "Am", "G#dim", "viio"), ("G", "Am", "G", "VII"), ("B:hdim7", "Am", "Bm7b5", "ii7b5"),
        ("Db", "F#m", "C#", "V"), ("F:min7/b3", "Eb", "Fm7/Ab", "ii7"), ("B", "Eb", "B", "bVI"),
        ("F:dim", "F#", "E#dim", "viio"),
    ],
)  # fmt: skip
def test_names_follow_the_key(label, key, name, numeral):
    chord, key = parse_harte(label).chord, Key.parse(key)
    assert (spelling.name(chord, key), spelling.numeral(chord, key)) == (name, numeral)


def test_mir_eval_reads_every_label_as_we_mean_it():
    for (quality, bass), root in zip(itertools.product(ALL_QUALITIES, range(12)), itertools.cycle(range(11, -2, -1))):
        chord = Chord(root := root % 12, quality, bass)
        assert all((spelling.name(chord, key) + spelling.numeral(chord, key)).isascii() for key in KEYS)
        for label in {spelling.label(chord, key) for key in (None, *KEYS)}:
            found_root, steps, found_bass = mir_eval.chord.encode(label, reduce_extended_chords=True)
            assert (found_root, found_bass) == (root, bass)
            assert tuple(np.flatnonzero(np.roll(steps, root))) == chord.notes
            assert parse_harte(label).steps == set(ALL_QUALITIES[quality].intervals)
            assert quality not in QUALITIES or parse_harte(label).chord == chord


@pytest.mark.parametrize(
    ("chord", "names", "numeral"),
    [(Chord(7, "9(13)"), "G13 G7 G G", "V13"), (Chord(7, "7(#9)", 3), "G7#9/A# G7/Bb G G", "V7#9"),
     (Chord(2, "min11"), "Dm11 Dm7 Dm Dm", "ii11"), (Chord(7, "aug(b7)"), "G7#5 G7 Gaug G", "V7#5"),
     (Chord(0, "maj6(9)", 4), "C6/9/E C6/E C C", "I6/9"), (Chord(9, "minmaj7"), "AmMaj7 Am Am Am", "vimaj7")],
)  # fmt: skip
def test_extended_chords_in_each_vocabulary(chord, names, numeral):
    simpler = (chord.simplified(vocabulary) for vocabulary in ("extended", "full", "triads", "majmin"))
    assert [spelling.name(each, KEYS[0]) for each in simpler] == names.split()
    assert spelling.numeral(chord, KEYS[0]) == numeral


@pytest.mark.parametrize(
    ("text", "name", "camelot"),
    [("F# minor", "F# minor", "11A"), ("bb", "Bb major", "6B"), ("A:min", "A minor", "8A"), ("C", "C major", "8B"),
     ("e flat Major", "Eb major", "5B"), ("A♭m", "Ab minor", "1A"), ("b minor", "B minor", "10A")],
)  # fmt: skip
def test_keys_are_read_as_people_write_them(text, name, camelot):
    assert (Key.parse(text).name, Key.parse(text).camelot) == (name, camelot)


@pytest.mark.parametrize(
    ("label", "chord"),
    [("C:9", Chord(0, "7")), ("D:sus4(b7)", Chord(2, "sus4")), ("E:min(*5)", Chord(4, "min")), ("A:5", None)],
)
def test_richer_labels_map_to_the_vocabulary(label, chord):
    assert parse_harte(label).chord == chord


@pytest.mark.parametrize("label", ["H:maj", "C:major", "Cm", "C:", "C:maj/14", ""])
def test_bad_labels_are_refused(label):
    with pytest.raises(ValueError, match="Harte"):
        parse_harte(label)
