import itertools

import pytest
from playing import pitches

from rtharmony.theory import spelling
from rtharmony.theory.voicing import name_of


@pytest.mark.parametrize(
    ("played", "name"),
    [
        ("C3 E4 G4 A4", "C6"), ("A2 C4 E4 G4", "Am7"), ("E3 G3 A3 C4", "Am7/E"), ("C3 E3 A3", "Am/C"),
        ("C3 Bb3 E4 A4", "C13"), ("Bb2 C4 E4 D5", "C9/Bb"), ("G2 F3 A3 C4", "F/G"), ("G2 G3 F4 A4 C5", "F/G"),
        ("C3 G3 B3 D4", "G/C"), ("D3 F3 C4", "Dm7"), ("C3 D3 G3", "Csus2"), ("G2 C3 D3", "Gsus4"),
        ("E3 G3 C4 D4", "Cadd9/E"), ("E3 G3 B3 C4 D4", "Cmaj9/E"), ("E3 Bb3 C4 Db4 G4", "C7b9/E"),
        ("C3 E3 Bb3 Eb4", "C7#9"), ("C3 E3 G#3 Bb3 D4", "C7#5"), ("C3 E3 G3 Bb3 D4 F4", "C9"),
        ("C3 Eb3 Gb3 Bb3 D4", "Cm7b5"), ("C3 G3 C4", "C5"), ("G2 C3", None), ("C3 E3", None), ("C3 C#3 D3", None),
    ],
)  # fmt: skip
def test_voicings(played, name):
    chord = name_of(pitches(played))
    assert (chord and spelling.name(chord, None)) == name


def test_any_name_keeps_the_bass_and_moves_with_the_notes():
    for upper in itertools.chain(*(itertools.combinations(range(1, 12), size) for size in (2, 3))):
        chord, moved = (name_of([bass, *(bass + step for step in upper)]) for bass in (48, 55))
        assert (chord and ((chord.root + 7) % 12, chord.quality)) == (moved and (moved.root, moved.quality))
        assert not chord or (chord.root + chord.bass) % 12 == 0
