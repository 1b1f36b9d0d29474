"""Audio, processes and receivers that many tests need."""

import importlib.util
import itertools
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time

import mido
import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from rtharmony import Analyzer
from rtharmony.inputs import synth

COMMAND = [sys.executable, "-m", "rtharmony"]
CHORDS = ["C:maj", "A:min", "F:maj", "G:maj"]


def require(*names):
    """Skip without these programs or modules, except in CI, where nothing may be missing."""
    for name in names:
        if not shutil.which(name) and not importlib.util.find_spec(name.replace("-", "_")):
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, named pipes or names that Windows lacks")


def sweep(*axes, failing=()):
    """Every combination of the axes. Those in `failing` are known faults, and fail the test once they are fixed."""
    cases = list(itertools.product(*axes))
    assert set(failing) <= set(cases)
    fault = pytest.mark.xfail(strict=True, raises=AssertionError, reason="a known fault")
    return [pytest.param(*case, marks=[fault] if case in failing else []) for case in cases]


def piece(labels=CHORDS, rate=22050, bar_s=1.0):
    return np.concatenate(list(synth.perform(labels, rate, bar_s)))[:, 0]


def analyse(audio, rate=22050, **options):
    analyzer = Analyzer(rate, **options)
    return analyzer.process(audio) + analyzer.flush()


def labels(events, kind="chord"):
    """The labels of events or of their JSON, without N."""
    pairs = (
        (e["type"], e.get("label")) if isinstance(e, dict) else (e.type, getattr(e, "label", None)) for e in events
    )
    return [label for found, label in pairs if found == kind and label != "N"]


def parse(text):
    return [json.loads(line) for line in text.splitlines()]


def run(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)


def assert_one_line(result, *words):
    assert result.returncode != 0
    assert len(result.stderr.splitlines()) == 1, result.stderr
    assert all(word in result.stderr for word in words), result.stderr


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def write_midi(path, chords, roll_ticks=0):
    """Write chords of MIDI pitches, one a second."""
    track = mido.MidiTrack()
    for pitches in chords:
        track += [mido.Message("note_on", note=p, time=roll_ticks * (i > 0)) for i, p in enumerate(pitches)]
        rest = 960 - roll_ticks * (len(pitches) - 1)
        track += [mido.Message("note_off", note=p, time=rest * (i == 0)) for i, p in enumerate(pitches)]
    mido.MidiFile(tracks=[track]).save(path)
    return path


class Process:
    """A child whose output is collected line by line as it comes."""

    def __init__(self, command, **options):
        options.setdefault("stdin", subprocess.DEVNULL)
        self.child = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
        )
        self.out, self.err = [], []
        self._readers = [
            threading.Thread(target=self._collect, args=pair, daemon=True)
            for pair in ((self.child.stdout, self.out), (self.child.stderr, self.err))
        ]
        for reader in self._readers:
            reader.start()

    @staticmethod
    def _collect(stream, lines):
        with stream:
            for line in stream:
                lines.append(line.decode(errors="replace").rstrip())

    @property
    def events(self):
        return [json.loads(line) for line in self.out]

    def expect(self, text):
        try:
            return wait_for(lambda: next((line for line in self.err + self.out if text in line), None))
        except AssertionError:
            pytest.fail(f"no {text!r} in {self.err + self.out}")

    def finish(self, signal=None):
        if signal:
            self.child.send_signal(signal)
        status = self.child.wait(60)
        for reader in self._readers:
            reader.join(2)
        if status < 0:
            print(*self.err, sep="\n")  # pytest shows it if the test fails
        return status


class Receiver:
    """Collects OSC messages as (address, arguments)."""

    def __init__(self, host="127.0.0.1", port=0):
        self.socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((host, port))
        self.socket.settimeout(0.05)
        self.port = self.socket.getsockname()[1]
        self.target = f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"
        self.messages, self._open = [], True
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self):
        while True:
            closing = not self._open  # only a wait that began after the close shows that all has been read
            try:
                message = OscMessage(self.socket.recv(4096))
                self.messages.append((message.address, message.params))
            except TimeoutError:
                if closing:
                    return

    def values(self, suffix):
        return [arguments[0] for address, arguments in self.messages if address.endswith(suffix)]

    def close(self):
        """Stop once all that was sent has been read, and return it."""
        self._open = False
        self._thread.join()
        self.socket.close()
        return self.messages
