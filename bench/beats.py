"""Beat, bar and tempo accuracy on a folder of audio files with NAME.beats; and, with `timing`, the live outputs."""

import os
import socket
import subprocess
import threading
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import mir_eval
import numpy as np
import soundfile

from rtharmony import Analyzer, BeatEvent
from rtharmony.inputs import synth
from rtharmony.inputs.audio_file import SUFFIXES
from rtharmony.outputs.midi.clock import TICKS

from .processes import COMMAND, running, virtual_microphone
from .recordings import table

RATE, BPM = 48000, 117
_TEMPO_TOLERANCE = 0.04
_SHIFTS_S = np.linspace(-0.12, 0.12, 13)  # labels made on another copy of a song may lie this far out


def f_measure(truth: np.ndarray, found: np.ndarray) -> float:
    truth, found = (mir_eval.beat.trim_beats(times) for times in (truth, found))
    return 100 * mir_eval.beat.f_measure(truth, found) if len(truth) and len(found) else 0.0


def score(path: Path) -> list[list[float]]:
    """Return beat, downbeat, tempo and aligned figures, CPU time with the chords, and length: live, then offline."""
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    lines = path.with_suffix(".beats").read_text().splitlines()
    truth, positions = np.array([[*map(float, line.split()), 0][:2] for line in lines if line.strip()]).T
    rows = []
    for offline in (False, True):
        start, analyzer = time.process_time(), Analyzer(rate, offline=offline, beats=True)
        beats = [event for event in analyzer.process(audio) + analyzer.flush() if isinstance(event, BeatEvent)]
        cpu_s = time.process_time() - start
        found = np.array([beat.time if offline else beat.emitted for beat in beats])
        firsts = found[[beat.position == 1 for beat in beats]]
        ratio = np.median([beat.bpm for beat in beats] or [0]) * np.median(np.diff(truth)) / 60
        downbeat = f_measure(truth[positions == 1], firsts) if 1 in positions else np.nan
        tempo = 100.0 if abs(ratio - 1) <= _TEMPO_TOLERANCE else 0.0
        aligned = max(f_measure(truth + shift, found) for shift in _SHIFTS_S)
        rows.append([f_measure(truth, found), downbeat, tempo, aligned, cpu_s, len(audio) / rate])
    return rows


def accuracy(folder: Path, jobs: int) -> None:
    paths = [
        path for path in sorted(folder.glob("*")) if path.suffix in SUFFIXES and path.with_suffix(".beats").exists()
    ]
    if not paths:
        raise SystemExit(f"{folder} holds no audio file with a NAME.beats")
    with ProcessPoolExecutor(jobs) as pool:
        means = np.ma.masked_invalid(list(pool.map(score, paths))).mean(axis=0).filled(np.nan)
    rows = [
        (name, *row[:4].tolist(), round(row[5] / row[4])) for name, row in zip(("live", "offline"), means, strict=True)
    ]
    table(f"{folder.name}, {len(paths)} files", ("", "beat", "downbeat", "tempo", "beat, aligned", "x real time"), rows)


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


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("what", nargs="+", metavar="FOLDER|timing")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=60, help="of drums, for timing")
    arguments = parser.parse_args()
    for what in arguments.what:
        if what == "timing":
            timing(arguments.seconds)
        else:
            accuracy(Path(what), arguments.jobs)


if __name__ == "__main__":
    main()
