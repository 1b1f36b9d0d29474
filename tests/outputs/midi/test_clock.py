from dataclasses import replace

import numpy as np
import pytest
from grooves import counted

from rtharmony.outputs.midi.clock import TICKS, Flywheel


def drive(beats, end, jitter_s=0.0):
    """Return (time, message) for beats that arrive a little early or late."""
    wheel, rng, sent = Flywheel(), np.random.default_rng(0), []
    for beat in [*beats, None]:
        arrival = beat.time + rng.normal(0, jitter_s) if beat else end
        while wheel.due is not None and (now := wheel.due) <= arrival:
            sent += [(now, message) for message in wheel.advance(now)]
        if beat:
            sent += [(arrival, message) for message in wheel.hear(beat, arrival)]
    return sent


def ticks(sent):
    return np.array([time for time, message in sent if message["type"] == "clock"])


def played(sent):
    """Act as a receiver: return the time of each tick that it plays, by its song position in ticks."""
    times, position, is_playing = {}, 0, False
    for time, message in sent:
        if (kind := message["type"]) == "songpos":
            assert not is_playing
            position = 6 * message["pos"]
        elif kind != "clock":
            is_playing, position = kind != "stop", 0 if kind == "start" else position
        elif is_playing:
            times[position], position = time, position + 1
    return times


def beats_played(sent, beat_ticks=TICKS):
    return np.array([time for position, time in played(sent).items() if position % beat_ticks == 0])


def transport(sent):
    return [(round(time, 2), *message.values()) for time, message in sent if message["type"] != "clock"]


def test_it_starts_on_a_bar_line_and_stops_when_the_beats_do():
    sent = drive(counted(120, 20, position=3), end=30)
    assert transport(sent) == [(2.98, "start"), (pytest.approx(13.5, abs=0.03), "stop")]
    assert beats_played(sent)[:20] == pytest.approx(3 + np.arange(20) * 0.5)


def test_it_ticks_on_before_the_start_and_after_the_stop():
    times = ticks(drive(counted(120, 20), end=30.01))
    assert times == pytest.approx(np.arange(60 * TICKS + 1) * 0.5 / TICKS)


def test_ticks_that_nobody_counts_are_not_made_up_after_a_stall():
    wheel = Flywheel()
    wheel.hear(counted(120, 1)[0], 0)
    assert wheel.advance(3600.01) == [{"type": "clock"}]


@pytest.mark.parametrize("meter", [2, 3, 4, 5, 7])
@pytest.mark.parametrize(("bpm", "compound", "beat_ticks"), [(60, True, 36), (60, False, 24), (200, False, 24)])
def test_a_quarter_note_has_24_ticks_and_bars_fall_together(meter, bpm, compound, beat_ticks):
    beats = counted(bpm, 8 * meter, meter=meter, compound=compound)
    sent = drive(beats, end=beats[-1].time)
    assert np.diff(ticks(sent)) == pytest.approx(60 / bpm / beat_ticks, rel=1e-3)
    bar_lines = [beat.time for beat in beats[4:] if beat.position == 1]
    assert beats_played(sent, beat_ticks * meter) == pytest.approx(bar_lines, abs=1e-4)


def test_a_brief_doubt_about_compound_time_changes_nothing_and_a_lasting_one_is_taken_up():
    beats = [replace(beat, compound=n in (9, 10) or n >= 20) for n, beat in enumerate(counted(60, 40))]
    sent = drive(beats, end=39)
    assert transport(sent) == [(3.96, "start"), (27, "stop"), (27, "songpos", 96), (27.97, "continue")]
    assert np.diff(ticks(sent))[-100:] == pytest.approx(1 / 36, rel=1e-3)


def test_ticks_stay_even_and_in_phase_though_beats_arrive_unevenly():
    times = np.array([*played(drive(counted(120, 200), end=99, jitter_s=0.004)).values()])
    assert np.diff(times) == pytest.approx(0.5 / TICKS, rel=0.005)
    assert times[::TICKS] == pytest.approx(2 + 0.5 * np.arange(len(times[::TICKS])), abs=0.012)


def test_it_follows_a_band_that_slows_down():
    periods = np.linspace(0.5, 0.6, 100)
    beats = [
        replace(beat, time=time, bpm=60 / periods[max(0, n - 6)])
        for n, (beat, time) in enumerate(zip(counted(120, 100), np.cumsum(periods), strict=True))
    ]
    sent = drive(beats, end=beats[-1].time + 0.1)
    assert len(transport(sent)) == 1
    assert beats_played(sent) == pytest.approx([beat.time for beat in beats[4:]], abs=0.06)


def test_a_new_bar_line_is_taken_up_without_going_back_to_the_top():
    sent = drive([*counted(120, 14), *counted(120, 20, start=7)], end=16)
    assert transport(sent) == [(1.98, "start"), (10.5, "stop"), (10.5, "songpos", 80), (10.98, "continue")]
    assert played(sent)[6 * 80] == pytest.approx(11)


def test_after_a_break_the_receiver_has_a_beat_to_find_its_place():
    sent = drive([*counted(120, 16), *counted(100, 12, start=20.1)], end=26)
    _, _, (cued_at, _, position), (continued_at, kind) = transport(sent)
    assert (kind, position % 16) == ("continue", 0)
    assert continued_at - cued_at > 0.5
    assert played(sent)[6 * position] == pytest.approx(20.1 + 4 * 0.6)
