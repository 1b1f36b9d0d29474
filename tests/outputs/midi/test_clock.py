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


def transport(sent):
    return [(round(time, 2), *message.values()) for time, message in sent if message["type"] != "clock"]


def test_it_starts_on_a_bar_line_and_stops_when_the_beats_do():
    sent = drive(counted(120, 20, position=3), end=30)
    assert transport(sent) == [(3.0, "start"), (pytest.approx(13.5, abs=0.03), "stop")]
    assert ticks(sent)[:100] == pytest.approx(3 + np.arange(100) * 0.5 / TICKS)


def test_ticks_stay_even_and_in_phase_though_beats_arrive_unevenly():
    times = ticks(drive(counted(120, 200), end=99, jitter_s=0.004))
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
    assert ticks(sent)[::TICKS] == pytest.approx([beat.time for beat in beats[4:]], abs=0.06)


def test_a_new_bar_line_is_taken_up_without_going_back_to_the_top():
    sent = drive([*counted(120, 14), *counted(120, 20, start=7)], end=16)
    assert transport(sent) == [(2, "start"), (11, "stop"), (11, "songpos", 80), (11, "continue")]
