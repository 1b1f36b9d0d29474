import numpy as np
import pytest
from grooves import RATE, band, beats_of

from rtharmony import Analyzer, HarmonyError
from rtharmony.beats.manual import TapTempo


def told(audio, taps=(), marks=(), block=2000):
    """Return the beats of a live analyzer that is tapped and marked at these times."""
    analyzer, events, done = Analyzer(RATE, beats=True), [], 0
    for time, name in sorted([*((t, "tap") for t in taps), *((t, "mark_downbeat") for t in marks), (1e3, "reading")]):
        part = audio[done : round(time * RATE)]
        events += [event for i in range(0, len(part), block) for event in analyzer.process(part[i : i + block])]
        done += len(part)
        getattr(analyzer, name)()
    return beats_of(events)


@pytest.mark.parametrize(
    ("bpm", "step", "phase"), [(120, 2, 0), (120, 2, 1), (84, 0.5, 0), (112, 1, 0.5), (100, 1, 0)], ids=str
)
def test_taps_set_the_level_and_the_phase_for_the_rest_of_the_song(bpm, step, phase):
    loose = np.random.default_rng(bpm).normal(0, 0.015, 4)
    beats = told(band(bpm, bpm // 7), (12 + phase + step * np.arange(4)) * 60 / bpm + loose)
    counts = (np.array([beat.time for beat in beats if beat.time > 14]) * bpm / 60 - phase) / step
    assert counts == pytest.approx(round(counts[0]) + np.arange(len(counts)), abs=0.1 / step)
    assert beats[-1].time > 31
    assert beats[-1].bpm == pytest.approx(bpm / step, rel=0.01)


def test_a_count_in_gives_beats_from_the_first_bar():
    beats = told(np.r_[np.zeros(3 * RATE), band(120, 3)], [1, 1.5, 2, 2.5])
    assert [beat.time for beat in beats if beat.time > 2.9][:8] == pytest.approx(3 + np.arange(8) / 2, abs=0.04)


@pytest.mark.parametrize("pause_s", [0, 6])
def test_the_next_song_is_free_of_taps_and_marks(pause_s):
    audio = np.r_[band(120, 8), np.zeros(pause_s * RATE), band(137, 12)]
    last = told(audio, [6, 7, 8, 9], [11])[-1]
    assert last.bpm == pytest.approx(137, rel=0.01)
    assert last.position == round((last.time - 16 - pause_s) * 137 / 60) % 4 + 1


@pytest.mark.parametrize("late_s", [-0.12, -0.02, 0.15])
def test_a_marked_beat_stays_the_one_against_the_evidence(late_s):
    beats = [beat for beat in told(band(120, 14), marks=[9 + late_s]) if beat.time > 9 + late_s]
    assert len(beats) > 30
    assert [beat.position for beat in beats] == [round(2 * (beat.time - 9)) % 4 + 1 for beat in beats]


def test_taps_do_not_depend_on_the_blocks():
    audio = np.r_[band(120, 6), band(137, 6)]
    assert told(audio, [4, 5, 6], block=301) == told(audio, [4, 5, 6], block=10**6)


def test_a_bounce_is_ignored_and_an_uneven_tap_starts_again():
    taps = TapTempo()
    found = [taps.tap(time) for time in (0, 0.5, 0.52, 1, 2, 3, 9)]
    assert found == [None, None, None, pytest.approx((1, 0.5)), None, pytest.approx((3, 1)), None]


def test_a_tap_needs_live_beats_and_a_time():
    for options in ({}, {"beats": True, "offline": True}):
        with pytest.raises(HarmonyError, match="live analyzer with beats"):
            Analyzer(RATE, **options).tap()
    with pytest.raises(HarmonyError, match="not nan"):
        Analyzer(RATE, beats=True).mark_downbeat(np.nan)
