"""What Windows and macOS do differently. These tests hold on every system."""

import os
import shutil
import subprocess
import sys

import pytest
import soundfile
from support import COMMAND, assert_one_line, piece, run


@pytest.mark.parametrize("command", ["demo", "analyze"])
def test_a_reader_that_leaves_ends_the_command(command, song):
    arguments = ["demo", "--no-osc"] if command == "demo" else ["analyze", song]
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        last = child.stderr.read().decode().splitlines()[-1]
    assert (child.returncode, last) == (1, "rtharmony: standard output was closed; stopping")


def test_redirected_names_are_utf_8(song):
    names = [song.with_name("Björk 夜.wav"), song.with_name("Ünknown 夜.wav")]
    shutil.copy(song, names[0])
    result = subprocess.run([*COMMAND, "analyze", *names, "--format", "csv"], capture_output=True)
    assert result.stdout.decode().splitlines()[1].startswith(f"{names[0]},")
    assert str(names[1]) in result.stderr.decode()


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere the shell does it")
def test_wildcards_are_expanded(song):
    shutil.copy(song, song.with_name("other.wav"))
    lines = run("analyze", "*.wav", "--format", "csv", cwd=song.parent).stdout.splitlines()
    assert {line.partition(",")[0] for line in lines} == {"file", "other.wav", "song.wav"}


def test_a_wildcard_that_matches_nothing_says_so(tmp_path):
    assert_one_line(run("analyze", "*.wav", cwd=tmp_path), "*.wav: no file matches")


def test_a_worker_that_was_not_forked_warns_as_the_command_does(tmp_path):
    for name in ("a.wav", "b.wav"):
        soundfile.write(tmp_path / name, piece()[:2000], 22050)
    code = "import multiprocessing as m; from rtharmony.cli import main; m.set_start_method('spawn'); main()"
    command = [sys.executable, "-c", code, "analyze", tmp_path, "--jobs", "2"]
    warnings = sorted(subprocess.run(command, capture_output=True, text=True, timeout=200).stderr.splitlines())
    assert [line.partition(" is under")[0] for line in warnings] == [
        f"rtharmony: {tmp_path}{os.sep}{n}.wav" for n in "ab"
    ]
