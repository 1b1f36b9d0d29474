import numpy as np
import pytest
from scipy.signal import lfilter
from support import CHORDS, analyse, labels, piece, sweep

from rtharmony.inputs import synth
from rtharmony.theory.chords import parse_harte

RATE = 22050
ROOTS = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"]
IN_C, IN_E_FLAT = (
    ["C:maj", "F:maj", "G:7", "C:maj", "A:min", "D:min", "G:maj", "C:maj"],
    ["Eb:maj", "Ab:maj", "Bb:7", "Eb:maj"],
)


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize(
    "label", ["C:maj", "F#:min", "G:7", "F:maj7", "D:min7", "B:dim", "C:aug", "D:sus2", "A:sus4", "B:hdim7", "D:maj/3"]
)
def test_a_held_chord_is_one_event(label, offline):
    assert labels(analyse(piece(["N", *[label] * 8]), offline=offline)) == [label]


@pytest.mark.parametrize("offline", [False, True])
def test_a_seventh_that_stays_is_reported(offline):
    events = analyse(piece(["N"] + ["C:maj"] * 4 + ["C:7"] * 4), offline=offline)
    assert labels(events) == ["C:maj", "C:7"]
    assert 4.8 < next(event.time for event in events if event.label == "C:7") < 6.5


@pytest.mark.parametrize(
    ("vocabulary", "expected"), [("triads", ["G:maj", "B:dim", "D:maj"]), ("majmin", ["G:maj", "B:min", "D:maj"])]
)
def test_simpler_vocabularies(vocabulary, expected):
    audio = piece(["G:maj", "G:maj", "G:7", "G:7", "B:hdim7", "D:maj/3"], bar_s=1.5)
    assert labels(analyse(audio, vocabulary=vocabulary)) == expected


def test_the_demo_is_heard_as_written():
    events = analyse(piece(synth.DEMO, bar_s=synth.BAR_S))
    assert labels(events) == list(synth.DEMO[:-1])
    assert labels(events, "key") == ["C:maj", "Eb:maj"]


@pytest.mark.parametrize("repeats", [2, 40])
def test_a_modulation_is_followed_however_long_the_old_key_lasted(repeats):
    events = analyse(piece(IN_C * repeats + IN_E_FLAT * 4, 8000), 8000)
    assert labels(events, "key") == ["C:maj", "Eb:maj"]
    assert 0 < [event for event in events if event.type == "key"][-1].emitted - 8 * repeats < 10


def test_an_opening_on_the_dominant_is_recovered_from():
    keys = [event for event in analyse(piece(["G:maj"] * 6 + IN_C * 4)) if event.type == "key"]
    assert keys[-1].label == "C:maj"
    assert keys[-1].emitted < 20


def test_a_minor_key_is_not_taken_for_its_relative():
    assert labels(analyse(piece(["A:min", "D:min", "E:7", "A:min", "F:maj", "G:maj"] * 4)), "key") == ["A:min"]


@pytest.mark.parametrize("hiss", [0, 1e-4, 3e-3])
def test_a_chord_ends_soon_after_the_player_stops(hiss):
    audio = piece([*CHORDS, *["N"] * 8])
    events = analyse(audio + np.random.default_rng(0).normal(0, hiss, len(audio)))
    assert labels(events) == CHORDS
    assert 4 < [event.time for event in events if event.label == "N"][-1] < 5.5


def test_a_sudden_quiet_passage_is_still_heard():
    assert labels(analyse(np.concatenate([piece(), piece() * 10 ** (-35 / 20)]))) == CHORDS * 2


@pytest.mark.parametrize("cents", [-40, 40])
def test_detuned_music_keeps_its_names(cents):
    assert labels(analyse(piece(), round(RATE * 2 ** (cents / 1200)))) == CHORDS


@pytest.mark.parametrize("kind", ["hiss", "rumble", "hum50", "hum60", "silence"])
def test_noise_is_no_chord(kind):
    white, time = np.random.default_rng(0).normal(0, 0.01, 10 * RATE), np.arange(10 * RATE) / RATE
    audio = {"hiss": white, "rumble": lfilter([0.3], [1, -0.995], white), "silence": 0 * white}.get(kind)
    if audio is None:
        audio = white / 100 + sum(np.sin(2 * np.pi * int(kind[3:]) * n * time) / n for n in range(1, 9)) / 100
    assert [event.label for event in analyse(audio)] == ["N"]


@pytest.mark.parametrize("options", [{}, {"latency_ms": 1000}, {"offline": True}])
@pytest.mark.parametrize("seconds", [0.2, 0.3, 0.45])
def test_a_one_shot_sample_is_named(seconds, options):
    for label in ("C:maj", "F#:min", "Bb:maj"):
        assert labels(analyse(piece([label], bar_s=seconds), **options)) == [label]


def chugged(root, drive):
    rng = np.random.default_rng(drive)
    strokes = [piece([f"{root}:5"], bar_s=seconds) for seconds in rng.choice([0.25, 0.25, 0.5, 1], 24)]
    clean = np.concatenate([stroke * rng.uniform(0.5, 1) for stroke in strokes])
    return np.tanh(drive * clean / clean.std() + 0.2) / 3 + rng.normal(0, 0.01, len(clean))


@pytest.mark.parametrize(("root", "drive", "offline"), sweep(ROOTS, [3, 30], [False, True]))
def test_a_distorted_power_chord_keeps_one_name(root, drive, offline):
    named = labels(analyse(chugged(root, drive), offline=offline))
    assert [parse_harte(label).root for label in named] == [parse_harte(root).root]


def fretted_fifth(root, seconds):
    """Root, fifth and octave on the low strings."""
    time, lowest = np.arange(seconds * RATE) / RATE, 40 + (parse_harte(root).root - 40) % 12
    return 0.1 * sum(synth.tone(lowest + step, time) for step in (0, 7, 12)) * np.exp(-2 * (time % 1))


@pytest.mark.parametrize(("root", "drive", "offline"), sweep(ROOTS, [0.01, 2], [False, True], failing=[("E", 2, True)]))
def test_the_extended_vocabulary_names_a_guitars_power_chord(root, drive, offline):
    clean = fretted_fifth(root, 5)
    named = labels(analyse(np.tanh(drive * clean / clean.std()), vocabulary="extended", offline=offline))
    assert parse_harte(named[-1]) == parse_harte(f"{root}:5")
    assert len(named) <= 2


@pytest.mark.parametrize(("root",), sweep(["G", "A", "Bb", "B"], failing=[("G",), ("A",)]))
def test_a_power_chord_is_named_in_an_open_voicing(root):
    """On G and A, this voicing is a bass note and its own overtones."""
    assert labels(analyse(piece([f"{root}:5"] * 4), vocabulary="extended"))[-1] == f"{root}:5"


@pytest.mark.parametrize(("quality", "offline"), sweep(["maj(9)", "9", "min9", "sus4(b7)"], [False, True]))
def test_extended_chords_are_named_on_every_root(quality, offline):
    """Live, the plain chord may come first."""
    for root in ROOTS:
        named = labels(analyse(piece(["N", *[f"{root}:{quality}"] * 4]), vocabulary="extended", offline=offline))
        assert parse_harte(named[-1]) == parse_harte(f"{root}:{quality}")
        assert len(named) <= (1 if offline else 2)


@pytest.mark.parametrize("options", [{}, {"offline": True}, {"foresee": True}, {"offline": True, "sections": True}])
def test_extended_chords_stand_beside_plain_ones(options):
    chords = ["D:min9", "G:9", "C:maj", "B:5"] * 6
    audio = piece(chords, bar_s=2)
    events = [event for event in analyse(audio, vocabulary="extended", **options) if event.type == "chord"]
    held = np.searchsorted([event.time for event in events], 2 * np.arange(len(chords)) + 1.7) - 1
    assert [events[n].label for n in held] == chords
    assert not {"D:min9", "G:9", "B:5"} & set(labels(analyse(audio, **options)))


def test_a_repeat_helps_through_noise():
    """The same noisy verse is heard better after clean ones like it than after others."""
    rng = np.random.default_rng(0)
    verse = ["C:maj", "E:min", "Bb:maj", "A:min", "F:maj", "D:maj", "G:min", "Ab:maj"]
    other = ["Db:maj", "F#:min", "B:maj", "Eb:min", "E:maj", "F:min", "A:maj", "B:min"]
    noisy = piece(verse * 2) + 0.8 * piece(rng.choice(other, 54), bar_s=0.3)[: 16 * RATE]

    def seconds_right(before):
        chords = [
            e for e in analyse(np.concatenate([piece(before * 3), noisy]), vocabulary="majmin") if e.type == "chord"
        ]
        moments = np.arange(24.05, 40, 0.1)
        heard = [chords[n - 1].root for n in np.searchsorted([e.time for e in chords], moments)]
        return 0.1 * sum(root == parse_harte(verse[int(t) % 8]).root for root, t in zip(heard, moments, strict=True))

    assert seconds_right(verse) > seconds_right(other) + 1
