"""Files in musical time."""

import csv

import mido
import numpy as np
import pytest
import soundfile
from grooves import RATE, band, beats_of, twelve_eight, waltz
from matplotlib.image import imread
from support import assert_one_line, parse

from rtharmony import analyze_file

START_S, BPM = 1.1, 96


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    path = tmp_path_factory.mktemp("takes") / "take.wav"
    soundfile.write(path, np.r_[np.zeros(int(START_S * RATE)), band(BPM, 8)], RATE)
    return path


@pytest.fixture
def score(tmp_path):
    """Four bars of 3/4 at 90, and four of 6/8 at 60 to the quarter."""
    track = mido.MidiTrack()
    for numerator, denominator, click, bpm in ((3, 4, 24, 90), (6, 8, 36, 60)):
        signature = {"numerator": numerator, "denominator": denominator, "clocks_per_click": click}
        track.append(mido.MetaMessage("time_signature", **signature))
        track.append(mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(bpm)))
        for pitches in ((48, 64, 67), (45, 60, 64), (41, 57, 60), (43, 59, 62)):
            track += [mido.Message("note_on", note=pitch) for pitch in pitches]
            track += [mido.Message("note_off", note=pitch, time=0 if n else 288) for n, pitch in enumerate(pitches)]
    mido.MidiFile(ticks_per_beat=96, tracks=[track]).save(path := tmp_path / "score.mid")
    return path


def metas(path, kind):
    """Return (quarters, seconds, message)."""
    file = mido.MidiFile(path)
    ticks, seconds = np.cumsum([m.time for m in file.tracks[0]]), np.cumsum([m.time for m in file])
    return [(t / file.ticks_per_beat, s, m) for t, s, m in zip(ticks, seconds, file, strict=True) if m.type == kind]


def test_a_chord_track_is_on_the_bar_lines_and_in_time_with_the_audio(here, take):
    assert here("analyze", take, "--offline", "--beats", "-o", "chords.mid").returncode == 0
    first_bar, _, signature = metas("chords.mid", "time_signature")[-1]
    assert (signature.numerator, signature.denominator) == (4, 4)
    markers = metas("chords.mid", "marker")
    assert [quarters - first_bar for quarters, _, _ in markers] == list(range(0, 32, 4))
    assert [seconds for _, seconds, _ in markers] == pytest.approx(START_S + np.arange(8) * 240 / BPM, abs=0.03)


def test_a_midi_file_keeps_its_tempi_and_bars(here, score):
    here("analyze", score, "--offline", "--beats", "-o", "chords.mid")
    for kind in ("set_tempo", "time_signature"):
        found, own = ([(at, m.copy(time=0)) for at, _, m in metas(path, kind)] for path in ("chords.mid", score))
        assert found == own
    assert [quarters for quarters, _, _ in metas("chords.mid", "marker")] == list(range(0, 24, 3))
    beats = beats_of(analyze_file(score, beats=True))
    assert [(beat.position, beat.meter, beat.bpm) for beat in beats[11:14]] == [(3, 3, 90), (1, 2, 40), (2, 2, 40)]
    assert "(6/8) C" in here("analyze", score, "--format", "sheet").stdout


def test_a_sheet(here, take):
    lines = here("analyze", take, "--format", "sheet").stdout.splitlines()
    assert lines[:2] == ["take.wav", "Key: C major    Tempo: 96 bpm    Time: 4/4"]
    assert [" ".join(line.split()) for line in lines[3:]] == ["0:01 |: C | Am | F | G :| x2"]


@pytest.mark.parametrize(
    ("play", "bpm", "signature", "bar_quarters"),
    [(waltz, 100, (3, 4), 3), (waltz, 160, (3, 4), 3), (twelve_eight, 64, (12, 8), 6)],
)
def test_a_waltz_and_compound_time_are_written_so(here, play, bpm, signature, bar_quarters):
    audio = play(bpm, 12)
    soundfile.write("take.wav", np.r_[np.zeros(int(START_S * RATE)), audio, np.zeros(RATE)], RATE)
    lines = here("analyze", "take.wav", "--format", "sheet").stdout.splitlines()
    assert lines[1] == f"Key: C major    Tempo: {bpm} bpm    Time: {signature[0]}/{signature[1]}"
    assert [" ".join(line.split()) for line in lines[3:]] == ["0:01 |: C | Am | F | G :| x3"]
    here("analyze", "take.wav", "--offline", "--beats", "-o", "chords.mid")
    first_bar, _, written = metas("chords.mid", "time_signature")[-1]
    assert (written.numerator, written.denominator) == signature
    quarters, seconds, _ = zip(*metas("chords.mid", "marker"), strict=True)
    assert (quarters[0] - first_bar) % bar_quarters == 0
    assert np.diff(quarters).tolist() == [bar_quarters] * 11
    assert seconds == pytest.approx(START_S + np.arange(12) * len(audio) / RATE / 12, abs=0.04)


def test_a_summary_has_a_row_for_each_file_that_can_be_read(here, take, score, tmp_path):
    soundfile.write("quiet.wav", np.zeros(RATE), RATE)
    (tmp_path / "bad.wav").write_text("no")
    result = here("analyze", take, "bad.wav", "quiet.wav", score, "--format", "summary", "--output-dir", "out")
    assert_one_line(result, "bad.wav")
    played, quiet, written = csv.DictReader((tmp_path / "out" / "summary.csv").read_text().splitlines())
    assert (played["key"], played["camelot"], played["length"]) == ("C major", "8B", "0:21")
    assert (float(played["bpm"]), float(played["tuning_hz"])) == pytest.approx((BPM, 440), rel=0.003)
    assert list(quiet.values()) == ["quiet.wav", "", "", "", "", "0:01", "", ""]
    assert (written["bpm"], written["tuning_hz"]) == ("90.0", "")
    table = here("analyze", "quiet.wav", "--format", "summary").stdout
    assert table.split() == [*played, "quiet.wav", "-", "-", "-", "-", "0:01", "-", "-"]


def test_labs_lines_and_the_plot_have_beats_only_when_asked(here, take, tmp_path):
    for folder, flags in (("plain", []), ("timed", ["--beats"])):
        here("analyze", take, "--offline", "--format", "lab", "--plot", "--output-dir", folder, *flags)
    assert not (tmp_path / "plain" / "take.beats").exists()
    times, positions = np.loadtxt(tmp_path / "timed" / "take.beats").T
    assert times[:32] == pytest.approx(START_S + np.arange(32) * 60 / BPM, abs=0.03)
    assert positions[:32].tolist() == [1, 2, 3, 4] * 8
    plain, timed = ((imread(f"{folder}/take.png")[..., :3].max(axis=2) < 0.6).sum() for folder in ("plain", "timed"))
    assert timed > plain + 200
    beat = next(e for e in parse(here("analyze", take, "--bpm", 96, "--format", "jsonl").stdout) if e["type"] == "beat")
    assert list(beat) == ["type", "time", "emitted", "position", "meter", "bpm", "confidence", "compound"]
    assert "beat   1 of 4     96 bpm" in here("analyze", take, "--beat-lead", 0).stdout
    assert ",1,1 of 4,9" in here("analyze", take, "--beats", "--format", "csv").stdout


@pytest.mark.parametrize(
    ("flags", "word"),
    [("--bpm 500", "240"), ("--beat-lead 900", "500"), ("--format sheet --latency 300", "--latency")],
)
def test_a_bad_option_is_one_line(here, take, flags, word):
    assert_one_line(here("analyze", take, take.parent, *flags.split()), word)


@pytest.mark.parametrize(("flags", "word"), [("--bpm 900", "tempo"), ("--bpm-range 200-100", "tempo")])
def test_a_bad_option_for_a_midi_port_is_one_line(here, flags, word):
    assert_one_line(here("live", "--midi-in", "keys", *flags.split()), word)
