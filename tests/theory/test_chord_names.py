import pytest

from rtharmony.theory import spelling
from rtharmony.theory.chord_names import is_exact, parse_chord
from rtharmony.theory.chords import ALL_QUALITIES, Chord
from rtharmony.theory.keys import KEYS

WAYS = {
    "Am7/G": "am7/g A-7/G Amin7/G Ami7/G A:min7/b7 A:min7/G A:m7/G",
    "Cmaj7": "CM7 CΔ CΔ7 C△7 Cma7 CMaj7 C:maj7",
    "F#m7b5": "F#ø F#ø7 F♯m7♭5 F#m7(b5) F#m7-5 F#:hdim7",
    "Bb": "bb B♭ Bbmaj BbM Bb:maj Bflat",
    "Cdim7": "C°7 Co7 Cº7",
    "C7#5": "C+7 C7+ C7+5 Caug7 C:aug7",
    "CmMaj7": "Cm(maj7) CmM7 Cmin/maj7 C-Δ7",
    "Cadd9": "C(add9) Cadd2 C2 C:maj(9)",
    "C7sus4": "C7sus C:sus4(b7)",
    "C6/9": "C69 C6add9",
    "C5": "C(no3) C:(1,5) C:5",
}


@pytest.mark.parametrize("name", WAYS)
def test_the_ways_of_writing_a_chord(name):
    for text in WAYS[name].split():
        chord, root = parse_chord(text)
        assert (spelling.name_on(root, chord), is_exact(text)) == (name, True), text


@pytest.mark.parametrize("quality", ALL_QUALITIES)
def test_our_own_names_and_labels_read_back(quality):
    for root in range(12):
        chord, key = Chord(root, quality, root * 5 % 12), KEYS[root * 7 % 24]
        assert parse_chord(spelling.name(chord, key)).chord == parse_chord(spelling.label(chord, key)).chord == chord


@pytest.mark.parametrize(("text", "quality"), [("C11", "9"), ("Cm13", "min9"), ("Cadd11", "maj"), ("Cdim9", "dim7")])
def test_a_rare_chord_is_the_nearest_and_says_so(text, quality):
    assert (parse_chord(text).chord.quality, is_exact(text)) == (quality, False)


def test_no_chord():
    assert [parse_chord(text) for text in ("N", "N.C.", "nc", "X")] == [None] * 4


@pytest.mark.parametrize("text", ["", "H7", "Cx", "chorus", "bridge", "Am F", "C/H", "C8", "12"])
def test_other_text_is_refused(text):
    with pytest.raises(ValueError, match="is not a chord"):
        parse_chord(text)
