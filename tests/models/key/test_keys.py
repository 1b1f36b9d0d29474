"""The key that `stage` sends: through vamps, from song to song, and how sure it says it is."""

import numpy as np
import pytest
from scipy.signal import lfilter, resample_poly
from support import CHORDS, analyse, labels, piece, sweep

RATE = 8000
IN_C = ["C:maj", "F:maj", "G:maj", "C:maj", "A:min", "F:maj", "G:7", "C:maj"]
IN_G = ["G:maj", "C:maj", "D:maj", "G:maj", "E:min", "C:maj", "D:7", "G:maj"]
BLUES = [f"{root}:7" for root in "AAAADDAAEDAA"]


def keys(events):
    return [event for event in events if event.type == "key"]


def detuned(audio, cents):
    return resample_poly(audio, 1000, round(1000 * 2 ** (cents / 1200)))


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize(
    ("chords", "key"),
    [
        (["G:maj", "F:maj", "C:maj", "G:maj"], "G:maj"),
        (["D:min7", "D:min7", "G:7", "D:min7"], "D:min"),
        (["E:min", "E:min", "D:maj", "E:min"], "E:min"),
        (["F#:min7"], "F#:min"),
        (BLUES, "A:maj"),
    ],
)
def test_vamps_and_blues_are_in_the_key_of_their_home_chord(chords, key, offline):
    assert labels(analyse(piece((chords * 24)[:24], RATE, 1.5), RATE, offline=offline), "key") == [key]


def test_a_pause_lets_go_of_the_key():
    hiss = np.random.default_rng(0).normal(0, 1e-3, 4 * RATE)
    found = keys(analyse(np.concatenate([piece(IN_C * 6, RATE), hiss, piece(IN_G * 2, RATE)]), RATE))
    assert [event.label for event in found] == ["C:maj", "G:maj"]
    assert 0 < found[1].emitted - 52 < 7


def test_a_breath_does_not():
    audio = piece([*IN_C * 4, "N", "G:maj", "G:maj", "G:maj", *IN_C], RATE)
    assert labels(analyse(audio, RATE), "key") == ["C:maj"]


def in_a_room(chords, colour, seed):
    """Over noise that is dull for a `colour` near 1, and bright for one near -1."""
    audio = piece(chords, RATE)
    noise = lfilter([1], [1, -colour], np.random.default_rng(seed).standard_normal(len(audio)))
    return audio + 0.02 * noise / noise.std()


def test_a_new_sound_lets_go_of_the_key_sooner():
    def wait_s(colour):
        found = keys(analyse(np.concatenate([in_a_room(IN_C * 8, 0.95, 0), in_a_room(IN_G * 8, colour, 1)]), RATE))
        assert [event.label for event in found] == ["C:maj", "G:maj"]
        return found[1].emitted - 64

    assert 0 < wait_s(-0.5) < 10 < wait_s(0.95)


def test_a_new_sound_in_the_same_key_changes_nothing():
    audio = np.concatenate([in_a_room(IN_C * 5, 0.95, 0), in_a_room(IN_C * 5, -0.5, 1)])
    assert labels(analyse(audio, RATE), "key") == ["C:maj"]


def test_a_step_up_is_followed_after_five_minutes():
    in_c, in_d = ["C:maj", "F:maj", "G:maj", "C:maj"], ["D:maj", "G:maj", "A:maj", "D:maj"]
    found = keys(analyse(piece(in_c * 75 + in_d * 6, RATE), RATE))
    assert [event.label for event in found] == ["C:maj", "D:maj"]
    assert 0 < found[1].emitted - 300 <= 12


@pytest.mark.parametrize(("seconds", "offline"), sweep([8, 16, 24], [False, True], failing=[(24, False)]))
def test_a_bridge_on_the_dominant_leaves_a_long_song_in_its_key(seconds, offline):
    audio = piece(IN_C * 12 + IN_G * (seconds // 8) + IN_C * 2, RATE)
    assert labels(analyse(audio, RATE, offline=offline), "key") == ["C:maj"]


@pytest.mark.parametrize(("gap_s", "within_s"), [(0, 3), (4, 0.6)])
@pytest.mark.parametrize(("first", "second"), [(45, -32), (-45, 30)])
def test_a_new_song_brings_its_own_tuning(first, second, gap_s, within_s):
    before = np.concatenate([detuned(piece(CHORDS * 6, RATE), first), np.zeros(gap_s * RATE)])
    events = analyse(np.concatenate([before, detuned(piece(CHORDS * 3, RATE), second)]), RATE, vocabulary="triads")
    assert set(labels([event for event in events if event.time < 20])) == set(CHORDS)
    assert set(labels([event for event in events if event.time > len(before) / RATE + within_s])) == set(CHORDS)


@pytest.mark.parametrize("side", [-1, 1])
def test_singers_who_stray_past_the_quarter_tone_rename_nothing(side):
    """The band is 30 cents out. For a while, voices that are 25 cents further out drown it."""
    band, voices = detuned(piece(CHORDS * 5, RATE), 30 * side), detuned(piece(["G:maj"] * 6, RATE), 55 * side)
    events = analyse(np.concatenate([band, voices, band]), RATE, vocabulary="triads")
    assert set(labels(events)) == set(CHORDS)


@pytest.mark.parametrize("cents", [-50, -48, 48, 50])
def test_at_the_quarter_tone_the_commoner_key_is_named(cents):
    chords = ["D:maj", "B:min", "G:maj", "A:maj"]  # the other reading is in D flat or E flat
    events = analyse(detuned(piece(chords * 4, RATE), cents), RATE, vocabulary="triads")
    assert set(labels([event for event in events if event.time > 8])) == set(chords)


@pytest.mark.parametrize("cents", [-45, 45])
def test_short_of_the_quarter_tone_a_rare_key_keeps_its_name(cents):
    chords = ["F#:maj", "D#:min", "B:maj", "C#:maj"]
    events = analyse(detuned(piece(chords * 4, RATE), cents), RATE, vocabulary="triads")
    assert {event.root for event in events if event.type == "chord" and event.notes} == {6, 3, 11, 1}


def test_confidence_follows_the_evidence():
    plain = piece(IN_C * 4, RATE)
    aimless = piece(
        np.random.default_rng(0).choice([f"{root}:maj" for root in ("C", "Eb", "F#", "A", "D", "Ab")], 32), RATE
    )
    (sure,), (early, *_) = keys(analyse(plain, RATE, offline=True)), keys(analyse(plain, RATE))
    assert sure.confidence > 0.8
    assert early.confidence < sure.confidence
    for offline in (False, True):
        assert max(event.confidence for event in keys(analyse(aimless, RATE, offline=offline))) < 0.7
