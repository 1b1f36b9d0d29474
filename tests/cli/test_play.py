import io
import json
import os
import signal
import socket
import urllib.request

import numpy as np
import pytest
import soundfile
from support import CHORDS, COMMAND, analyse, assert_one_line, labels, posix_only, run, wait_for, write_midi


class Playing:
    def __init__(self, spawn, *arguments, **options):
        self.process = spawn(*COMMAND, "play", *arguments, "--port", 0, **options)
        self.url = self.process.expect("the page is at").split()[-1]
        self.process.expect("ready")
        self.origin, self.song = self.url.rpartition("/")[0], ""
        self.song = json.loads(self.ask("status"))["song"]

    def ask(self, path, body=None):
        data = body and json.dumps(body).encode()
        request = urllib.request.Request(f"{self.origin}/{path}?song={self.song}", data, {"Origin": self.origin})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            return response.read()


@posix_only
def test_corrections_survive_a_restart_and_the_audio_is_untouched(spawn, song, tmp_path):
    before, opened = song.read_bytes(), tmp_path / "opened"
    browser = {"BROWSER": f"sh -c 'echo \"$0\" > {opened}' %s"}
    first = Playing(spawn, song, "--capo", "auto", "--transpose", "-14", env=os.environ | browser)
    assert wait_for(lambda: opened.exists() and opened.read_text()) == f"{first.origin}/?transpose=-2&capo=auto\n"
    assert np.array_equal(soundfile.read(io.BytesIO(first.ask("audio")))[0], soundfile.read(song)[0])
    first.ask("edit", {"chords": [{"start": 0, "end": 2, "name": "Ebm9"}], "sections": []})
    assert first.process.finish(signal.SIGTERM) == 0

    second = Playing(spawn, song, "--no-browser")
    assert second.song == first.song  # so a page that was left open still works
    assert "Ebm9" in json.loads(second.ask("chart"))["shapes"]
    assert song.read_bytes() == before
    assert {file.name for file in tmp_path.iterdir()} == {"song.wav", "song.wav.corrections.json", "opened"}


def test_a_midi_file_is_heard(spawn, tmp_path):
    chords = [(48, 64, 67), (45, 60, 64), (41, 57, 60), (43, 59, 62)]
    playing = Playing(spawn, write_midi(tmp_path / "song.mid", chords * 3), "--no-browser")
    assert list(json.loads(playing.ask("chart"))["shapes"]) == ["C", "Am", "F", "G"]
    audio, rate = soundfile.read(io.BytesIO(playing.ask("audio")), dtype="float32")
    assert len(audio) / rate == pytest.approx(12, abs=0.1)
    assert labels(analyse(audio, rate, offline=True, vocabulary="majmin")) == CHORDS * 3


def test_mistakes_get_one_line_and_no_page(song):
    assert_one_line(run("play", song.with_name("sung.wav")), "did you mean")
    assert_one_line(run("play", "-"), "needs a file")
    assert_one_line(run("play", song, "--corrections", song), "song.wav")
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert_one_line(run("play", song, "--port", busy.getsockname()[1]), "another --port")
