import csv
import io
import os
import subprocess
import sys

import mido
import pytest
from support import CHORDS, COMMAND, assert_one_line, labels, parse, posix_only, write_midi

UP_A_TONE = ["D:maj", "B:min", "G:maj", "A:maj"]


def markers(data):
    return [message.text for message in mido.MidiFile(file=io.BytesIO(data)) if message.type == "marker"]


def test_o_takes_its_format_from_the_name_and_each_is_transposed(here, song, tmp_path):
    names = ["a.txt", "a.jsonl", "a.CSV", "a.lab", "a.keys.lab", "a.mid"]
    for name in names:
        result = here("analyze", song, "--transpose", 2, "-o", f"new/{name}")
        assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
    assert sorted(os.listdir("new")) == sorted(names)
    text, jsonl, table, chords, keys, midi = ((tmp_path / "new" / name).read_bytes() for name in names)
    assert labels(parse(jsonl)) == labels(csv.DictReader(table.decode().splitlines())) == UP_A_TONE
    assert [label for label in chords.decode().split()[2::3] if label != "N"] == UP_A_TONE
    assert keys.split()[-1] == b"D:maj"
    assert markers(midi) == [row.split()[2] for row in text.decode().splitlines() if " chord " in row]
    assert markers(midi) == ["D", "Bm", "G", "A"]


def test_o_joins_several_inputs_and_keeps_an_old_result_if_all_fail(here, song, tmp_path):
    write_midi(tmp_path / "a.mid", [(60, 64, 67)])
    assert here("analyze", "song.wav", "a.mid", "--format", "jsonl", "--transpose", -2, "-o", "all").returncode == 0
    result = (tmp_path / "all").read_text()
    assert labels(event for event in parse(result) if event["file"] == "a.mid") == ["Bb:maj"]
    assert here("analyze", "gone.wav", "--format", "jsonl", "-o", "all").returncode == 1
    assert (tmp_path / "all").read_text() == result


@posix_only
def test_o_replaces_neither_a_link_nor_a_pipe(here, song, tmp_path):
    (link := tmp_path / "link.lab").symlink_to("real.lab")
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    here("analyze", song, "-o", link)
    here("analyze", song, "-o", "pipe")
    assert (link.is_symlink(), "A:min" in link.read_text(), b" Am " in os.read(reader, 9999)) == (True, True, True)
    os.close(reader)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("a.mid -o a.mid", "is an input"),
        ("a.mid -o song.wav --format text", "name of a recording"),
        ("song.wav -o chords.pdf", "names no format; end it in one of .txt, .jsonl, .csv, .chords.lab, .key, .mid,"),
        ("song.wav -o .", "is a folder"),
        ("song.wav a.mid -o both.lab", "one input"),
        ("song.wav -o a.txt --output-dir b", "not allowed with"),
        ("song.wav --output-dir a.mid", "a.mid exists and is a file, not a folder"),
        ("song.wav --output-dir a.mid/deeper", "a.mid exists and is a file, not a folder"),
        ("song.wav -o a.mid/x.csv", "is a file, not a folder"),
    ],
)
def test_a_bad_destination_is_named_and_nothing_is_touched(here, song, tmp_path, arguments, words):
    write_midi(tmp_path / "a.mid", [(60, 64, 67)])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert_one_line(here("analyze", *arguments.split()), words)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(sys.platform != "linux", reason="it takes /sys as a folder that even root cannot write in")
@pytest.mark.parametrize("option", ["--output-dir=/sys", "--output=/sys/a.csv"])
def test_an_unwritable_folder_is_named_once(here, song, option):
    assert_one_line(here("analyze", song, "other.wav", option), "cannot write in the folder /sys (")


@pytest.mark.parametrize("name", ["x.mid", "song.mid"])
def test_midi_follows_a_redirection(song, name):
    with song.with_name(name).open("wb") as file:
        command = [*COMMAND, "analyze", song, "--format", "midi"]
        subprocess.run(command, stdout=file, stderr=subprocess.PIPE, cwd=song.parent, check=True)
    for written in (name, "song.mid"):
        assert markers(song.with_name(written).read_bytes()) == ["C", "Am", "F", "G"]


def test_from_standard_input_to_standard_output(song):
    command = [*COMMAND, "analyze", "-", "-o", "-", "--format", "lab"]
    printed = subprocess.run(command, input=song.read_bytes(), capture_output=True, check=True).stdout.decode()
    assert [label for label in printed.split()[2::3] if label != "N"] == CHORDS


def test_a_part_of_a_file_keeps_its_clock(here, song):
    part = ("analyze", song, "--start", "0:01", "--duration", "2")
    rows = [row.split() for row in here(*part, "--offline", "--format", "lab", "-o", "-").stdout.splitlines()]
    assert (rows[0][0], rows[-1][1], [row[2] for row in rows if row[2] != "N"]) == ("1.000", "3.000", CHORDS[1:3])
    assert "0:02" in here(*part, "--format", "summary").stdout.split()
    assert_one_line(here("analyze", song, "--start", "1:00"), "ends at 4 s")
    assert_one_line(here("analyze", song, "--start", "1:75"), "not a time")
