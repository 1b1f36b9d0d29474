"""No input is ever replaced, and no other file of the user's without --force."""

import os
import random
import stat
import subprocess
from pathlib import Path

import pytest
import soundfile
from support import COMMAND, assert_one_line, piece, posix_only, write_midi

from rtharmony.outputs.files.formats import FORMATS

FOLDERS = ("music", "music/alt", "music/alt/deep", "music/out")
STEMS = ("song", "Song", "song.chords", "song-2", "song.keys")
OWN = (".chords.lab", ".keys.lab", ".txt", ".csv", ".jsonl", ".key")


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def score(path, low=60):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return write_midi(Path(path), [(low, low + 4, low + 7)])


@pytest.mark.parametrize("seed", range(40))
def test_a_random_tree_loses_nothing(here, seed):
    rng = random.Random(seed)
    for number in range(rng.randint(1, 5)):
        score(f"{rng.choice(FOLDERS)}/{rng.choice(STEMS)}.mid", 50 + number)
    inputs = contents()
    for _ in range(rng.randint(0, 25)):
        (path := Path(rng.choice((".", *FOLDERS)), rng.choice(STEMS) + rng.choice(OWN))).parent.mkdir(0o777, True, True)
        path.write_text("0.0 1.0 mine\n")
    before, force = contents(), rng.random() < 0.3
    form = rng.choice(["midi", "midi", "lab", "text", "csv", "jsonl", "key"])
    command = ["analyze", "music", "--format", form, "--output-dir", rng.choice((".", *FOLDERS)), *["--force"] * force]
    first = here(*command)
    after = contents()
    assert (inputs if force else before).items() <= after.items()
    if form != "lab":  # each input has a result of its own, or a line that says why not
        assert len(after.items() - before.items()) + first.stderr.count("may be your own work") == len(inputs)
    here(*command)
    assert contents() == after


def test_labels_are_safe_from_a_song_of_the_same_name_in_another_folder(here):
    for folder in ("bt", "bt/alt"):
        os.mkdir(folder)
        soundfile.write(f"{folder}/song.wav", piece(["C:maj"], 8000), 8000)
    (own := Path("bt/song.chords.lab")).write_text("0.000\t1.000\tD:min\n")
    assert here("analyze", "bt", "--format", "lab", "--output-dir", "bt").returncode == 1
    assert own.read_text() == "0.000\t1.000\tD:min\n"


def test_the_results_beside_a_song_are_its_own(here):
    score("music/song.mid", 60)
    score("music/alt/song.mid", 62)
    assert here("analyze", "music", "--format", "lab", "--output-dir", "music").returncode == 0
    assert "C:maj" in Path("music/song.chords.lab").read_text()
    assert "D:maj" in Path("music/song-2.chords.lab").read_text()


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("folder", ["out", "music/out", "."])
def test_an_earlier_result_in_a_folder_of_results_is_replaced(here, form, folder):
    score("music/song.mid")
    here("analyze", "music", "--format", form, "--output-dir", folder)
    before = contents()
    assert here("analyze", "music", "--format", form, "--output-dir", folder, "--transpose", 1).returncode == 0
    assert (contents().keys() == before.keys(), contents() == before) == (True, False)


def test_o_with_its_name_forgotten_spares_the_first_midi_file(here):
    first, _ = score("a.mid").read_bytes(), score("b.mid", 62)
    assert_one_line(here("analyze", "-o", "a.mid", "b.mid"), "--force")
    assert Path("a.mid").read_bytes() == first
    for options in (["--force"], []):  # by then it is a chord track of ours
        assert here("analyze", "-o", "a.mid", "b.mid", *options).returncode == 0
    assert Path("a.mid").read_bytes() != first


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o664])
@pytest.mark.parametrize("where", [("-o", "out/a.csv"), ("--output-dir", "out")])
def test_a_replaced_file_keeps_its_mode(here, mode, where):
    os.mkdir("out")
    (old := Path("out/a.csv")).touch()
    old.chmod(mode)
    here("analyze", score("a.mid"), "--format", "csv", *where)
    assert (stat.S_IMODE(old.stat().st_mode), "C:maj" in old.read_text()) == (mode, True)


@posix_only
@pytest.mark.parametrize("form", ["csv", "lab"])
def test_a_descriptor_that_appends_is_not_emptied(here, form):
    with open("log", "a") as log:
        print("earlier", file=log, flush=True)
        os.symlink(f"/dev/fd/{log.fileno()}", "link")
        for name in (f"/dev/fd/{log.fileno()}", "link"):
            assert here("analyze", score("a.mid"), "--format", form, "-o", name).returncode == 0
    assert Path("log").read_text().startswith("earlier\n")
    assert Path("log").read_text().count("C:maj") >= 2


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("form", ["jsonl", "lab"])
def test_a_full_disk_is_not_blamed_on_the_input(song, form):
    with open("/dev/full", "w") as full:
        command = [*COMMAND, "analyze", song, "-o", "-", "--format", form]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr) == (1, "rtharmony: standard output: No space left on device\n")


@posix_only
def test_a_name_that_is_too_long_costs_one_line_and_one_file(here):
    score(f"in/{'a' * 251}.mid"), score("in/b.mid")
    assert_one_line(here("analyze", "in", "--output-dir", "out"), "too long")
    assert os.listdir("out") == ["b.jsonl"]


def test_a_name_chooses_the_format_or_is_questioned(here):
    score("a.mid")
    here("analyze", "a.mid", "-o", "y.sheet.txt")
    assert Path("y.sheet.txt").read_text() == here("analyze", "a.mid", "--format", "sheet").stdout
    assert_one_line(here("analyze", "a.mid", "--format", "sheet", "-o", "y.pdf"), "end the name in .sheet.txt")
    assert "its name says jsonl" in here("analyze", "a.mid", "--format", "csv", "-o", "y.jsonl").stderr
    assert here("analyze", "a.mid", "--format", "sheet", "-o", "y.txt").stderr == ""
    assert not os.path.exists("y.pdf")
