"""Plain patterns on which beat trackers are known to go wrong, over tempi and keys."""

import numpy as np
import pytest
from grooves import beats_of, metronome
from sequencer import RATE, ROCK, bars_of, sequence
from support import analyse, sweep

LIVE, OFFLINE = WAYS = False, True
BAND = ROCK | {"bass": "x-", "piano": "x---"}
HOUSE = {"kick": "x.", "open_hat": ".x", "bass": ".x", "organ": ".x"}
SKANK = ROCK | {"guitar": ".x"}
FIVE = {"kick": "x.....x...", "snare": "....x...x.", "hat": "x", "bass": "x-----x---", "piano": "x---------"}
SEVEN = {
    "kick": "x...x...x.....",
    "snare": "..x...x...x.x.",
    "hat": "x",
    "bass": "x-------x-----",
    "piano": "x" + 13 * "-",
}


def heard(bars, lines, offline=True, from_s=0.0, lead_in_s=0.0, in_bars=True):
    """Assert that every beat from `from_s` on is found, in its place in its bar. Each tempo has another key."""
    audio, truth = sequence(bars, lines, bars[-1][2] * 5 % 12, lead_in_s)
    beats = beats_of(analyse(audio, RATE, beats=True, offline=offline))
    truth = truth[truth[:, 0] >= from_s]
    beats = [beat for beat in beats if truth[0, 0] - 0.1 < beat.time < truth[-1, 0] + 0.1]
    assert [beat.time for beat in beats] == pytest.approx(truth[:, 0].tolist(), abs=0.035)
    if in_bars:
        assert [(beat.position, beat.meter) for beat in beats] == [(position, meter) for _, position, meter in truth]
    return beats


@pytest.mark.parametrize(("bpm", "offline"), sweep([108, 116, 124, 132, 145], WAYS))
def test_the_beat_is_on_the_kick_though_all_else_is_between(bpm, offline):
    heard(bars_of("Gm Gm Eb F", 16, bpm), HOUSE, offline, 0 if offline else 6, in_bars=offline)


@pytest.mark.parametrize(("bpm", "offline"), sweep([72, 82, 92, 104, 120], WAYS))
def test_chords_on_the_off_beat_do_not_double_a_rock_beat(bpm, offline):
    heard(bars_of("C G Am F", 12, bpm), SKANK, offline, 0 if offline else 14)


@pytest.mark.parametrize(("bpm", "offline"), sweep([160, 174, 184], WAYS))
@pytest.mark.parametrize("more", [{}, {"hat": ".x"}, {"hat": ".x", "snare": "..x.", "bass": "x-", "pad": "x-------"}])
def test_quick_four_on_the_floor_is_not_halved(bpm, more, offline):
    heard(bars_of("Am F C G", 14, bpm), {"kick": "x."} | more, offline, 0 if offline else 7, in_bars=False)


STEPS = [(100, 140), (132, 104), (84, 112), (150, 96), (120, 130), (110, 76)]


@pytest.mark.parametrize(("first", "second"), STEPS)
@pytest.mark.parametrize("lines", [BAND, ROCK | {"guitar": "x-"}])
def test_a_new_tempo_starts_on_its_bar_line_and_makes_no_odd_bar(first, second, lines):
    beats = heard(bars_of("D Bm G A", 8, first) + bars_of("D Bm G A", 10, second), lines)
    assert [beat.bpm for beat in beats] == pytest.approx([first] * 32 + [second] * 40, rel=0.006)


@pytest.mark.parametrize(("first", "second"), STEPS)
def test_live_a_new_track_has_its_tempo_within_six_seconds(first, second):
    old, new = sequence(bars_of("Em C G D", 12, first), SKANK)[0], sequence(bars_of("F Dm Bb C", 8, second), BAND)[0]
    beats = beats_of(analyse(np.r_[old[: 17 * RATE], new], RATE, beats=True))
    tempi = [beat.bpm for beat in beats if beat.time > 17 + 6 - 60 / second]
    assert len(tempi) >= 32 - second // 10
    assert tempi == pytest.approx([second] * len(tempi), rel=0.02)


@pytest.mark.parametrize(("bpm", "length"), sweep([80, 104, 128, 150], [2, 3]))
@pytest.mark.parametrize("lines", [BAND, {"bass": "x-", "piano": "x-"}])
def test_a_short_bar_is_put_where_it_happens(bpm, length, lines):
    heard([*bars_of("D Bm G A", 4, bpm), ("Em", length, bpm), *bars_of("D Bm G A", 8, bpm)], lines)


@pytest.mark.parametrize(("bpm", "meter", "offline"), sweep([100, 130, 150, 172], [5, 7], WAYS))
def test_five_and_seven_to_the_bar(bpm, meter, offline):
    heard(bars_of("Am F C G", 12, bpm, meter), FIVE if meter == 5 else SEVEN, offline, 0 if offline else 17)


@pytest.mark.parametrize(("bpm", "pickup"), sweep([76, 96, 116, 136], [1, 2]))
def test_a_pickup_after_silence_is_the_end_of_a_bar(bpm, pickup):
    bars = [("A7", pickup, bpm), *bars_of("D Bm G A", 8, bpm)]
    audio, truth = sequence(bars, {"bass": "x---", "piano": "x-"}, bpm * 5 % 12, 0.3)
    events = analyse(audio, RATE, beats=True, offline=True)
    beats = beats_of(events)
    assert [beat.time for beat in beats] == pytest.approx(truth[:, 0].tolist(), abs=0.035)
    assert [(beat.position, beat.meter) for beat in beats] == [((n - pickup) % 4 + 1, 4) for n in range(32 + pickup)]
    assert next(event for event in events if event.type == "chord" and event.notes).time == beats[0].time


@pytest.mark.parametrize("bpm", [70, 90, 105, 120, 140])
def test_one_bar_of_drums_has_a_tempo(bpm):
    assert [beat.bpm for beat in heard(bars_of("C", 1, bpm), ROCK, in_bars=False)] == pytest.approx(
        [bpm] * 4, rel=0.015
    )


@pytest.mark.parametrize(("bpm", "meter", "offline"), sweep([66, 90, 120, 150, 180], [3, 5], WAYS))
def test_a_metronome_has_the_metre_of_its_accents(bpm, meter, offline):
    beats = [
        beat for beat in beats_of(analyse(metronome(bpm, 30, meter), beats=True, offline=offline)) if beat.time > 20
    ]
    counts = [round(beat.time * bpm / 60) for beat in beats]
    assert counts == list(range(counts[0], counts[0] + max(len(counts), bpm // 6 - 1)))
    assert [(beat.position, beat.meter) for beat in beats] == [(count % meter + 1, meter) for count in counts]
