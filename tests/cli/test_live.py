import signal
import subprocess
import sys

import numpy as np
import pytest
from media import ffmpeg
from support import CHORDS, COMMAND, assert_one_line, labels, parse, piece, posix_only, run


def test_a_paced_file_gives_the_events_of_analyze(live, song):
    process = live("--input", song)
    assert process.finish() == 0
    assert process.events == parse(run("analyze", song, "--format", "jsonl").stdout)


@pytest.mark.parametrize("pcm", ["u8", "s16le", "s24le", "s32le", "f32le"])
def test_raw_pcm(pcm):
    audio = np.c_[piece(["F#:maj"] * 4), piece(), piece(["B:min"] * 4)]
    words = (audio * 2.0**31).astype("<i4").view(np.uint8).reshape(-1, 4)
    data = {"u8": words[:, 3] ^ 128, "s16le": words[:, 2:], "s24le": words[:, 1:], "s32le": words, "f32le": audio}[pcm]
    options = f"live --no-osc --format jsonl --input - --rate 22050 --pcm {pcm} --pcm-channels 3 --channels 2"
    result = subprocess.run([*COMMAND, *options.split()], input=data.tobytes()[:-1], capture_output=True, check=True)
    assert labels(parse(result.stdout)) == CHORDS


@pytest.mark.parametrize(("muxer", "said"), [("wav", "WAV: 44100 Hz, 2"), ("mp3", "44100 Hz, 2"), ("ogg", "Ogg")])
def test_a_header_in_the_pipe_is_read_before_the_pipe_ends(live, song, muxer, said):
    process = live("--input", "-", "--channels", 2, "--transpose", 2, stdin=subprocess.PIPE)
    process.child.stdin.write(ffmpeg("-i", song, "-ar", 44100, "-ac", 2, "-f", muxer, "-"))
    process.child.stdin.flush()
    process.expect("A:maj")
    assert process.finish(signal.SIGINT) == 0
    process.child.stdin.close()
    assert labels(process.events) == ["D:maj", "B:min", "G:maj", "A:maj"]
    assert said in process.err[-1]


def test_raw_pcm_that_begins_like_an_mp3_says_what_is_assumed():
    data = b"\xff\xfb\x90\x00" + (piece(rate=48000) * 32767).astype("<i2").tobytes()
    command = [*COMMAND, "live", "--no-osc", "--format", "jsonl", "--input", "-"]
    result = subprocess.run(command, input=data, capture_output=True, check=True)
    assert labels(parse(result.stdout)) == CHORDS
    assert b"raw PCM with --rate 48000 --pcm s16le --pcm-channels 1" in result.stderr


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_flushes_and_says_stopped(live, receiver, number):
    process = live("--input", "-", "--latency", 5000, "--osc-chroma", stdin=subprocess.PIPE)
    process.child.stdin.write((piece(rate=48000) * 32767).astype("<i2").tobytes() + bytes(400_000 // 2))
    process.child.stdin.flush()
    process.expect("C:maj")
    assert "G:maj" not in labels(process.events)
    assert process.finish(number) == 0
    process.child.stdin.close()
    assert labels(process.events) == CHORDS
    assert receiver.close()[-1] == ("/rtharmony/status", ["stopped"])


def without_portaudio(*arguments):
    """Run with the system's library hidden from sounddevice."""
    hide = "import ctypes.util, sys; ctypes.util.find_library = lambda name: None"
    code = f"{hide}; from rtharmony.cli import main; sys.exit(main())"
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere sounddevice brings its own PortAudio")
def test_only_a_device_needs_portaudio():
    assert (
        labels(parse(without_portaudio("demo", "--no-osc", "--format", "jsonl", "--duration", "2").stdout))
        == CHORDS[:2]
    )
    assert_one_line(without_portaudio("live", "--no-osc"), "libportaudio2")


def test_help_and_a_plain_run_load_nothing_heavy(song):
    def imported(*arguments):
        result = subprocess.run(
            [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], capture_output=True, text=True
        )
        return {line.split("|")[-1].strip() for line in result.stderr.splitlines()}

    assert {"argparse", "numpy"} & imported("--help") == {"argparse"}
    heavy = {"av", "torch", "scipy.signal", "sounddevice", "matplotlib", "mido", "rtharmony.training"}
    assert (heavy | {"numpy"}) & imported("analyze", song) == {"numpy"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--osc 127.0.0.1:99999", "HOST:PORT"),
        ("--osc cubase@127.0.0.1:1", "ableton"),
        ("--osc 1 --osc-prefix /ä", "OSC address"),
        ("--no-osc --rate 10", "8000 to 384000"),
        ("--no-osc --pcm-channels 65", "64 channels"),
        ("--no-osc --device x", "one of them"),
        ("--no-osc --record a.mp3", "a.wav"),
        ("--no-osc --web x:y", "HOST:PORT"),
        ("--no-osc --duration -1", "above zero"),
    ],
)
def test_a_mistake_gets_one_line(arguments, words):
    assert_one_line(run("live", "--input", "-", *arguments.split(), input=""), words)
