"""Private servers and child processes, all ended when their test is."""

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest
import soundfile
from support import COMMAND, Process, Receiver, piece, require, wait_for

os.environ["PYTHONFAULTHANDLER"] = "1"  # a child that crashes says where


@pytest.fixture
def spawn():
    started = []

    def start(*command, **options):
        started.append(Process(command, **options))
        return started[-1]

    yield start
    for process in reversed(started):
        process.child.terminate()
        try:
            process.child.wait(3)
        except subprocess.TimeoutExpired:
            process.child.kill()
        process.finish()


@pytest.fixture
def receiver():
    listener = Receiver()
    yield listener
    listener.close()


@pytest.fixture
def live(spawn, receiver):
    """Start `rtharmony live` with JSON lines and OSC to `receiver`, and wait until it listens."""

    def start(*arguments, **options):
        process = spawn(*COMMAND, "live", "--format", "jsonl", "--osc", receiver.target, *arguments, **options)
        process.expect("listening to")
        return process

    return start


@pytest.fixture
def song(tmp_path):
    soundfile.write(path := tmp_path / "song.wav", piece(), 22050)
    return path


class SoundServer:
    """A PulseAudio server whose default input hears what is played to its only output."""

    def __init__(self, spawn, folder):
        self._spawn, self._folder = spawn, folder

    def start(self, sink_options=""):
        self._process = self._spawn(
            "pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--disable-shm", "--use-pid-file=no",
            "-L", f"module-native-protocol-unix socket={self._folder}/native auth-anonymous=1",
            "-L", f"module-null-sink sink_name=mic rate=48000 norewinds=1 {sink_options}",
            env=os.environ | {"HOME": str(self._folder), "XDG_RUNTIME_DIR": str(self._folder)},
        )  # fmt: skip
        wait_for(lambda: b"mic.monitor" in subprocess.run(["pactl", "info"], capture_output=True).stdout)

    def freeze(self):
        self._process.child.send_signal(signal.SIGSTOP)

    def kill(self):
        self._process.child.kill()
        self._process.finish()

    def play(self, path, *options):
        subprocess.run(["paplay", "--latency-msec=100", *options, path], check=True, timeout=60)


@pytest.fixture
def pulse(spawn, monkeypatch):
    require("pulseaudio", "paplay", "pactl")
    folder = Path(tempfile.mkdtemp())  # a socket's path must be short
    monkeypatch.setenv("PULSE_SERVER", f"unix:{folder}/native")
    server = SoundServer(spawn, folder)
    server.start()
    yield server
    server.kill()
    shutil.rmtree(folder)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Run one JACK server at a time. A socket has only its client's name, so those of two servers clash."""
    if "jack" not in item.fixturenames or not shutil.which("jackd"):
        return (yield)
    import fcntl

    with open(__file__) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        return (yield)


@pytest.fixture
def jack(spawn, monkeypatch):
    """A JACK server with no hardware; MIDI ports in this process and its children go through it."""
    require("jackd", "jack_lsp", "rtmidi")
    # JACK has eight slots for names, and frees one only when it is used again.
    name = f"rtharmony-tests-{os.environ.get('PYTEST_XDIST_WORKER', 'gw0')}"
    monkeypatch.setenv("JACK_DEFAULT_SERVER", name)
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    monkeypatch.setenv("MIDO_BACKEND", "mido.backends.rtmidi/UNIX_JACK")
    server = spawn("jackd", "-n", name, "-r", "-S", "-d", "dummy", "-p", "512")
    wait_for(lambda: subprocess.run(["jack_lsp"], capture_output=True).returncode == 0)
    return server
