import mido
import pytest

from rtharmony.decoding.decisions import Decision
from rtharmony.decoding.reporter import Reporter, check_label_options
from rtharmony.theory.chords import parse_harte
from rtharmony.theory.encoding import encode
from rtharmony.theory.keys import Key


def report(chords, found=None, key=None, transpose=0, sharps=None):
    decisions = [Decision(True, Key.parse(found).index, 0, 0, 1)] if found else []
    decisions += [Decision(False, encode(parse_harte(label).chord), 0, 0, 1) for label in chords.split()]
    label_options = check_label_options(key, "full", transpose)._replace(signature=lambda time: sharps)
    return Reporter(label_options, lambda frame, decided: (0, 0)).events(decisions)


@pytest.mark.parametrize(
    ("chords", "options", "names"),
    [
        ("F# B C#:7", {"key": "Gb"}, "Gb major, Gb, Cb, Db7"),
        ("Eb:min Ab:min Bb", {"key": "D# minor"}, "D# minor, D#m, G#m, A#"),
        ("F#", {"key": "Gb", "transpose": 2}, "Ab major, Ab"),
        ("F# C#", {"found": "F#", "sharps": -6}, "Gb major, Gb, Db"),
        ("Bb:min", {"found": "Bbm", "sharps": 7}, "A# minor, A#m"),
        ("F#", {"found": "F#", "sharps": -3}, "F# major, F#"),
        ("F#", {"key": "F#", "sharps": -6}, "F# major, F#"),
        ("Db F# Ab", {}, "Db, Gb, Ab"),
        ("F# Db Eb:min B", {}, "F#, C#, D#m, B"),
        ("F# Db", {"sharps": -6}, "Gb, Db"),
        ("D F#:min Bb", {}, "D, F#m, Bb"),
    ],
)
def test_spelling_follows_the_user(chords, options, names):
    assert ", ".join(event.name for event in report(chords, **options)) == names


def test_a_later_key_respells_a_chord_its_own_way():
    assert report("F#")[0].in_key(report("C", key="Gb")[0]).name == "Gb"


def test_every_spelling_has_a_midi_signature():
    for key in (Key.parse(letter + sign + mode) for letter in "ABCDEFG" for sign in ("", "#", "b") for mode in "Mm"):
        assert Key.parse(mido.MetaMessage("key_signature", key=key.signature).key) == key
    assert [Key.parse(text).signature for text in ("Gb", "D#m", "D#")] == ["Gb", "D#m", "Eb"]
