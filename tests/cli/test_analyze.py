import csv
import os
import shutil
import subprocess

import mido
import mir_eval
import pytest
import soundfile
from matplotlib.image import imread
from support import CHORDS, COMMAND, assert_one_line, labels, parse, piece, posix_only, run, write_midi

from rtharmony.inputs.synth import DEMO


def test_text_jsonl_and_csv_on_stdout(song):
    assert [line.split()[2] for line in run("analyze", song).stdout.splitlines() if " chord " in line] == [
        "C",
        "Am",
        "F",
        "G",
    ]
    events = parse(run("analyze", song, "--format", "jsonl").stdout)
    assert {"type", "label", "name", "numeral", "time", "emitted", "confidence"} <= set(events[0])
    assert (
        labels(events) == labels(csv.DictReader(run("analyze", song, "--format", "csv").stdout.splitlines())) == CHORDS
    )


def test_text_has_a_header_and_reads_in_order_of_time(here, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", piece(DEMO, 8000), 8000)
    decided = parse(here("analyze", path, "--format", "jsonl").stdout)
    header, *rows = (row.split() for row in here("analyze", path).stdout.splitlines())
    assert header == ["time", "type", "name", "numeral", "confidence"]
    times = [event["time"] for event in decided]
    assert times != sorted(times)
    assert [row[0] for row in rows] == [f"{time:.2f}" for time in sorted(times)]
    assert {row[3] for row in rows if row[1:3] == ["chord", "Eb"]} == {"I"}


@posix_only
def test_a_name_cannot_steer_the_terminal_through_a_message(here, song):
    song.with_name("\x1b[2J.wav").write_text("not audio")
    assert "\\x1b[2J.wav: no audio" in here("analyze", ".").stderr


def test_lab_files_cover_the_whole_recording(song, tmp_path):
    run("analyze", song, "--offline", "--format", "lab", "--plot", "--output-dir", out := tmp_path / "new" / "out")
    times, names = mir_eval.io.load_labeled_intervals(str(out / "song.chords.lab"))
    assert [name for name in names if name != "N"] == CHORDS
    assert (times[0, 0], times[-1, 1]) == (0, 4)
    assert (times[1:, 0] == times[:-1, 1]).all()
    assert (out / "song.keys.lab").read_text().split()[-1] == "C:maj"
    assert imread(out / "song.png").std() > 0.05


def test_midi_has_notes_and_markers_and_reads_back(song, tmp_path):
    run("analyze", song, "--format", "midi", "--output-dir", out := tmp_path / "out")
    assert [m.text for m in mido.MidiFile(out / "song.mid") if m.type == "marker"] == ["C", "Am", "F", "G"]
    events = parse(run("analyze", out / "song.mid", "--format", "jsonl").stdout)
    assert (labels(events), labels(events, "key")) == (CHORDS, ["C:maj"])


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_survives_a_bad_file_and_equal_stems(song, tmp_path, jobs):
    (album := tmp_path / "album" / "disc").mkdir(parents=True)
    shutil.copy(song, album / "take.wav")
    soundfile.write(album.parent / "Take.FLAC", piece(["D:maj"]), 22050)
    write_midi(album / "take.mid", [(52, 55, 59)], roll_ticks=30)
    (album / "broken.wav").write_text("not audio")
    (album / "notes.txt").write_text("ignored")
    result = run("analyze", album.parent, "--jobs", jobs, "--output-dir", out := tmp_path / "out")
    assert result.returncode == 1
    assert "broken.wav: no audio" in result.stderr
    found = {path.name: labels(parse(path.read_text())) for path in out.iterdir()}
    assert found == {"Take.jsonl": ["D:maj"], "take-2.jsonl": ["E:min"], "take-3.jsonl": CHORDS}
    streamed = parse(run("analyze", song, album / "take.mid", "--jobs", jobs, "--format", "jsonl").stdout)
    assert labels(event for event in streamed if event["file"].endswith(".mid")) == ["E:min"]


def test_a_users_own_files_are_not_overwritten(song, tmp_path):
    (own := song.with_suffix(".chords.lab")).write_text("mine")
    assert "--force" in run("analyze", song, "--format", "lab", cwd=tmp_path).stderr
    assert own.read_text() == "mine"
    run("analyze", song, "--format", "lab", "--force", cwd=tmp_path)
    assert "A:min" in own.read_text()
    score = write_midi(tmp_path / "score.mid", [(60, 64, 67)]).read_bytes()
    run("analyze", "score.mid", "--format", "midi", "--force", cwd=tmp_path)
    assert ((tmp_path / "score.mid").read_bytes(), (tmp_path / "score.chords.mid").exists()) == (score, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--model", "rocher", "--latency", "200"], "its least is"),
        (["--model", "nope"], "choose from"),
        (["--key", "Z"], "not a key"),
        (["--latency", "soon"], "not a number"),
        (["--model", "gone.npz"], "cannot open"),
        (["--model", "breve"], "reads MIDI"),
        (["--output-dir", "song.wav"], "exists"),
        (["--channels", "0"], "from 1"),
        (["missing.wav"], "No such file"),
    ],
)
def test_a_mistake_gets_one_line(song, arguments, words):
    assert_one_line(run("analyze", song, *arguments, cwd=song.parent), words)


@pytest.mark.parametrize("command", [["analyze"], ["live", "--no-osc", "--input"]])
def test_a_closed_stdout_ends_the_run_without_a_traceback(song, command):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*COMMAND, *command, song], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert result.returncode == 1
    assert result.stderr.endswith("rtharmony: standard output was closed; stopping\n")
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(("seconds", "warns"), [(0.03, True), (0.15, True), (0.25, False)])
def test_a_file_that_is_too_short_is_said_to_be(tmp_path, seconds, warns):
    soundfile.write(tmp_path / "stab.wav", piece(["C:maj"], bar_s=seconds), 22050)
    result = run("analyze", tmp_path / "stab.wav", "--offline")
    assert (result.returncode, "too short" in result.stderr) == (0, warns)
