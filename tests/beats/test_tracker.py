import subprocess

import numpy as np
import pytest
import soundfile
from grooves import RATE, SONG, band, beats_of, four_on_the_floor, metronome, twelve_eight, waltz
from support import analyse, labels, require, sweep

from rtharmony import Analyzer, HarmonyError
from rtharmony.beats import offline as offline_beats
from rtharmony.inputs import synth

WAYS = False, True  # live and offline
both_ways = pytest.mark.parametrize("offline", WAYS)


def assert_on_the_beat(beats, bpm, start, end, origin=0.0, meter=4):
    """Every beat between two times is there, in its place in the bar."""
    period = 60 / bpm
    numbers = np.arange(np.ceil((start - origin) / period), (end - origin) // period)
    inside = [beat for beat in beats if numbers[0] - 0.5 < (beat.time - origin) / period < numbers[-1] + 0.5]
    assert [beat.time for beat in inside] == pytest.approx(origin + numbers * period, abs=0.035)
    assert [(beat.position, beat.meter) for beat in inside] == [(n % meter + 1, meter) for n in numbers]
    assert inside[-1].bpm == pytest.approx(bpm, rel=0.005)


@pytest.mark.parametrize(("bpm", "offline"), sweep([56, 64, 72, 86, 101, 114, 128, 145, 163, 180, 200, 214], WAYS))
def test_a_band_is_followed(bpm, offline):
    beats = beats_of(analyse(audio := band(bpm, bpm // 14), beats=True, offline=offline))
    assert_on_the_beat(beats, bpm, 1 if offline else 8, len(audio) / RATE)
    assert not any(beat.compound for beat in beats)


@pytest.mark.parametrize(("bpm", "offline"), sweep([60, 75, 90, 105, 120, 135, 150, 168, 185, 200], WAYS))
def test_a_waltz_is_in_three(bpm, offline):
    beats = beats_of(analyse(waltz(bpm, bpm // 8), beats=True, offline=offline))
    assert_on_the_beat(beats, bpm, 1 if offline else 11, 20, meter=3)
    assert not beats[-1].compound


@pytest.mark.parametrize(("bpm", "offline"), sweep([58, 68, 80, 95, 110, 125], WAYS))
def test_compound_time_is_counted_in_dotted_notes(bpm, offline):
    beats = beats_of(analyse(twelve_eight(bpm, bpm // 9), beats=True, offline=offline))
    assert_on_the_beat(beats, bpm, 1 if offline else 13, 24)
    assert all(beat.compound for beat in beats if offline or 13 < beat.time < 24)


@pytest.mark.parametrize("bpm", [90, 117, 140])
def test_steady_drums_give_even_beats_from_the_first(bpm):
    beats = beats_of(analyse(np.r_[np.zeros(30011), synth.drums(bpm // 5, bpm, 48000)], 48000, beats=True))
    counts = (np.array([beat.emitted for beat in beats]) - 30011 / 48000) * bpm / 60
    assert counts[0] * 60 / bpm < 3.5
    assert np.std(counts - np.rint(counts)) * 60 / bpm < 0.007


@pytest.mark.parametrize(("bpm", "offline"), sweep([60, 75, 90, 105, 120, 140, 160, 180, 200], WAYS))
def test_a_metronome_is_followed_and_its_accent_is_the_bar_line(bpm, offline):
    beats = beats_of(analyse(metronome(bpm, 32), beats=True, offline=offline))
    assert_on_the_beat(beats, bpm, 1 if offline else 20, 32)


@pytest.mark.parametrize(
    ("bpm", "with_chords", "offline"), sweep([100, 112, 124, 132, 140, 150, 160, 172, 185], [False, True], WAYS)
)
def test_a_drum_machine_is_counted_on_its_kick_and_not_on_the_hi_hat(bpm, with_chords, offline):
    audio = four_on_the_floor(bpm, 20)
    if with_chords:
        audio += np.concatenate([synth.strum(chord, 240 / bpm, RATE) for chord in SONG * 4])[: len(audio)]
    beats = beats_of(analyse(audio, beats=True, offline=offline))
    counts = np.array([beat.time for beat in beats if 8 < beat.time < 19]) * bpm / 60
    assert len(counts) >= 11 * bpm // 60
    assert counts == pytest.approx(round(counts[0]) + np.arange(len(counts)), abs=0.08)


@pytest.mark.parametrize("bpm", [56, 210])
def test_a_given_tempo_settles_the_octave(bpm):
    beats = beats_of(analyse(band(bpm, bpm // 12), bpm=bpm))
    assert np.diff([beat.time for beat in beats[-8:]]) == pytest.approx(60 / bpm, abs=0.02)


@both_ways
def test_a_band_that_speeds_up_is_followed(offline):
    steady, clock = band(110, 14), np.arange(28 * RATE) / RATE
    played = clock + 0.002 * clock**2  # 11% faster by the end
    audio = np.interp(played * RATE, np.arange(len(steady)), steady)
    times = np.array([beat.time for beat in beats_of(analyse(audio, beats=True, offline=offline))])
    counts = np.interp(times[(times > 6) & (times < 27)], clock, played) * 110 / 60
    assert len(counts) >= 40
    assert counts == pytest.approx(round(counts[0]) + np.arange(len(counts)), abs=0.08)


@both_ways
def test_a_new_song_is_found_within_seconds(offline):
    first = band(96, 5)[: int(11.8 * RATE)]
    beats = beats_of(analyse(np.r_[first, band(131, 8)], beats=True, offline=offline))
    assert_on_the_beat(beats, 131, 11.8 + 6, 26, origin=11.8)


@pytest.mark.parametrize(("rate", "lead_ms"), [(8000, 0), (44100, 40), (48000, 500)])
def test_beats_go_out_on_time_however_the_audio_is_cut(rate, lead_ms):
    audio, rng = band(124, 5, rate=rate), np.random.default_rng(rate)
    whole = analyse(audio, rate, beat_lead_ms=lead_ms)
    assert len(beats_of(whole)) > 8
    assert all(abs(beat.time - lead_ms / 1000 - beat.emitted) <= 1 / rate for beat in beats_of(whole))
    for next_size in (lambda _: int(rng.integers(1, 3000)), Analyzer.samples_wanted):
        analyzer, done, events = Analyzer(rate, beat_lead_ms=lead_ms), 0, []
        while done < len(audio):
            size = next_size(analyzer)
            found = analyzer.process(audio[done : done + size])
            for beat in beats_of(found):  # a caller that sleeps for as long as it is told to is never late
                assert (done + size - 1 if next_size is Analyzer.samples_wanted else done) < round(beat.emitted * rate)
                assert round(beat.emitted * rate) <= done + size
            done, events = done + size, events + found
        assert events + analyzer.flush() == whole


def test_beats_keep_the_chords_and_put_offline_ones_on_the_bar_lines():
    audio = band(112, 8)
    assert labels(analyse(audio, beats=True)) == labels(analyse(audio))
    events = analyse(audio, beats=True, offline=True)
    assert labels(events) == labels(analyse(audio, offline=True))
    bar_lines = {beat.time for beat in beats_of(events) if beat.position == 1}
    assert {event.time for event in events if event.type == "chord" and 1 < event.time < 16} <= bar_lines


LINE = "down by the bay where the boat did go all day till dawn . . ."
TALK = (
    "Good evening, and thank you all for coming. We wrote the next one on a ferry, in the rain, with a guitar "
    "that had lost two strings. Could we have a little more of the piano in the monitors? That is much better."
)


def speech(tmp_path, words=TALK):
    require("espeak-ng")
    subprocess.run(["espeak-ng", "-w", tmp_path / "talk.wav", words], check=True)
    return soundfile.read(tmp_path / "talk.wav", dtype="float32")[0]


def knocks(_):
    """A quiet room in which somebody sets up."""
    rng = np.random.default_rng(0)
    audio, knock = rng.normal(0, 0.003, 21 * RATE), rng.normal(0, 0.1, RATE) * np.exp(-np.arange(RATE) / 900)
    for start in rng.integers(20 * RATE, size=12):
        audio[start : start + RATE] += rng.uniform(0.2, 1) * knock
    return audio


def held_chord(_):
    time = np.arange(12 * RATE) / RATE
    return sum(0.05 / n * np.sin(2 * np.pi * hertz * n * time) for hertz in (131, 262, 330, 392) for n in (1, 2, 3))


WITHOUT_PULSE = {
    "nothing": lambda _: np.zeros(0),
    "silence": lambda _: np.zeros(10 * RATE),
    "noise": lambda _: np.random.default_rng(0).normal(0, 0.1, 10 * RATE),
    "one strum": lambda _: synth.strum("E:min", 8, RATE),
    "held chord": held_chord,
    "speech": speech,
    "knocks": knocks,
}


@both_ways
@pytest.mark.parametrize("sound", WITHOUT_PULSE)
def test_no_pulse_gives_no_beats(sound, offline, tmp_path):
    assert not beats_of(analyse(WITHOUT_PULSE[sound](tmp_path), beats=True, offline=offline))


@pytest.mark.parametrize(("bpm", "offline"), sweep([84, 96, 112], WAYS))
def test_words_in_time_have_a_beat(bpm, offline, tmp_path):
    line = LINE.split()
    words = {word: speech(tmp_path, word) for word in set(line) - {"."}}
    audio, quaver = np.zeros(26 * RATE, np.float32), round(30 / bpm * RATE)
    for n in range(24 * RATE // quaver):
        if (word := words.get(line[n % len(line)])) is not None:
            said = word[np.argmax(np.abs(word) > 0.02) :][:quaver]
            audio[n * quaver :][: len(said)] = said * (0.6 if n % 2 else 1)
    beats = beats_of(analyse(audio, beats=True, offline=offline))
    counts = np.array([beat.time for beat in beats if (2 if offline else 14) < beat.time < 23]) * bpm / 60
    assert len(set(np.rint(counts))) >= (20 if offline else 7) * bpm // 60  # live, a breath may cost a beat
    assert counts == pytest.approx(np.rint(counts), abs=0.2)  # a listener times a word by its vowel, which comes later


@both_ways
@pytest.mark.parametrize(("sound", "within_s"), [("silence", 1), ("held chord", 3.3)])
def test_beats_stop_with_the_music(sound, within_s, offline):
    beats = beats_of(analyse(np.r_[band(120, 5), WITHOUT_PULSE[sound](None)], beats=True, offline=offline))
    assert 9 < beats[-1].time < 10 + within_s


def test_the_clock_goes_on_through_a_gap_and_a_flush():
    analyzer, audio = Analyzer(RATE, beats=True), band(120, 6)
    analyzer.process(audio[:RATE])
    analyzer.skip(2.3)
    assert_on_the_beat(beats_of(analyzer.process(audio) + analyzer.flush()), 120, 10, 15, origin=3.3)
    assert_on_the_beat(beats_of(analyzer.process(audio)), 120, 22, 27, origin=15.3)


def test_a_long_recording_is_searched_in_sections_that_join(monkeypatch):
    audio = band(120, 12)
    whole = beats_of(analyse(audio, beats=True, offline=True))
    monkeypatch.setattr(offline_beats, "_SECTION", 306)
    monkeypatch.setattr(offline_beats, "_OVERLAP", 200)
    joined = beats_of(analyse(audio, beats=True, offline=True))
    assert [beat.position for beat in joined] == [beat.position for beat in whole]
    assert [beat.time for beat in joined] == pytest.approx([beat.time for beat in whole], abs=0.005)


@pytest.mark.parametrize("options", [{"bpm": 0}, {"bpm": "120"}, {"bpm": np.nan}, {"beat_lead_ms": -1}])
def test_a_bad_option_is_quoted(options):
    with pytest.raises(HarmonyError, match=f"not {next(iter(options.values()))!r}"):
        Analyzer(RATE, **options)
