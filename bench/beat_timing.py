"""How evenly the live outputs keep time: drums go in through a virtual microphone, and OSC and MIDI clock come back."""

import os
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from rtharmony.inputs import synth
from rtharmony.outputs.midi.clock import TICKS

from .processes import COMMAND, running, virtual_microphone
from .recordings import table

RATE, BPM = 48000, 117


@contextmanager
def private_jack() -> Iterator[None]:
    """Within this, MIDI goes through a JACK server that has no hardware."""
    os.environ.update(JACK_DEFAULT_SERVER="rtharmony-bench", JACK_NO_START_SERVER="1")
    os.environ["MIDO_BACKEND"] = "mido.backends.rtmidi/UNIX_JACK"
    command = ["jackd", "-n", "rtharmony-bench", "-r", "-S", "-d", "dummy", "-p", "128"]
    with running(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        deadline = time.perf_counter() + 10
        while subprocess.run(["jack_lsp"], capture_output=True).returncode:
            if time.perf_counter() > deadline:
                raise SystemExit("JACK did not start")
            time.sleep(0.05)
        yield


def timing(seconds: float) -> None:
    """Drums go through a virtual microphone, and the clock comes back through JACK."""
    import mido

    arrivals: list[float] = []
    ticks: list[float] = []

    def note_tick(message: mido.Message) -> None:
        if message.type == "clock":
            ticks.append(time.perf_counter())

    with (
        TemporaryDirectory() as folder,
        virtual_microphone(),
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver,
        private_jack(),
        mido.Backend(os.environ["MIDO_BACKEND"]).open_input(
            "clock", virtual=True, client_name="bench", callback=note_tick
        ),
    ):
        soundfile.write(song := Path(folder, "drums.wav"), synth.drums(int(seconds * BPM / 60), BPM, RATE), RATE)
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(40)

        def receive() -> None:
            with suppress(OSError):
                while True:
                    if receiver.recv(1024).startswith(b"/rtharmony/beat/count"):
                        arrivals.append(time.perf_counter())

        live = [*COMMAND, "live", "--osc", str(receiver.getsockname()[1]), "--midi-clock", "bench:clock"]
        with running(live, stdout=subprocess.DEVNULL):
            receiver.recv(1024)
            threading.Thread(target=receive, daemon=True).start()
            subprocess.run(["paplay", "--latency-msec=100", song], check=True)
            beats, clock = np.array(arrivals), np.array(ticks)
    numbers = np.rint((beats - beats[-1]) * BPM / 60)
    errors_ms = 1000 * (beats - np.polyval(np.polyfit(numbers, beats, 1), numbers))
    by_bar = 4 * 60 / np.diff(clock[:: 4 * TICKS]) / BPM - 1
    overall = 60 / TICKS / np.polyfit(np.arange(len(clock)), clock, 1)[0] / BPM - 1
    table(f"{seconds:g} s of drums at {BPM} bpm", ("", ""), [
        ("OSC beats", len(beats)), ("their standard deviation, ms", errors_ms.std()),
        ("the furthest out, ms", np.abs(errors_ms).max()), ("MIDI clock's tempo error", f"{overall:.3%}"),
        ("in its worst bar", f"{np.abs(by_bar).max():.3%}"),
    ])  # fmt: skip
