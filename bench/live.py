"""The live path through a virtual microphone: launch time, cost at rest, and a long run under load."""

import os
import socket
import subprocess
import sys
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import soundfile

from rtharmony.benchmark import measure, report
from rtharmony.inputs.device import DeviceSource
from rtharmony.outputs.base import Output
from rtharmony.outputs.web.server import Web
from rtharmony.system.priority import ask_for_real_time, shorten_pauses

from .processes import COMMAND, browser, cpu_s, running, status_mb, virtual_microphone
from .recordings import table

SETUP = measure.Setup("stage", None, 48000, 256)
_SETTLING_S, _COUNTED_S = 5, 30
# The ring fills and nobody reads it, so only the sound libraries' threads work.
_ONLY_CAPTURE = """
import time
from rtharmony.inputs.device import DeviceSource
from rtharmony.system.priority import ask_for_real_time
ask_for_real_time()
source = DeviceSource(None, None)
time.sleep(1000)
"""


class Cost(NamedTuple):
    share: float  # of one core
    megabytes: float


class TimedRun(NamedTuple):
    priority: str
    live: measure.Live
    overruns: int  # of the ring and of the driver
    player_late_s: (
        float  # at its end. Chords are awaited by the wall clock, so a stall makes later ones count as missed
    )


@contextmanager
def _live_command() -> Iterator[tuple[list[str], socket.socket]]:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)
        yield [*COMMAND, "live", "--osc", str(receiver.getsockname()[1])], receiver


def starting() -> None:
    launches, helps = [], []
    with _live_command() as (live, receiver):
        for _ in range(7):
            start = time.perf_counter()
            with running(live, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
                while b"listening" not in receiver.recv(256):
                    pass
                launches.append(time.perf_counter() - start)
            start = time.perf_counter()
            subprocess.run([*COMMAND, "--help"], capture_output=True, check=True)
            helps.append(time.perf_counter() - start)
    rows = [("to listening", f"{np.median(launches):.2f}"), ("--help", f"{np.median(helps):.3f}")]
    table("Starting, median of 7", ("", "s"), rows)


def _cost_of(command: list[str], song: Path, on_a_terminal: bool) -> Cost:
    reader, writer = os.openpty() if on_a_terminal else os.pipe()
    with (
        running(["cat"], stdin=reader, stdout=subprocess.DEVNULL),
        running(command, stdout=writer, stderr=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}) as child,
        running(["paplay", str(song)]),
    ):
        time.sleep(_SETTLING_S)
        before = cpu_s(child.pid)
        time.sleep(_COUNTED_S)
        return Cost((cpu_s(child.pid) - before) / _COUNTED_S, status_mb(child.pid, "VmHWM"))


def live_cost(song: Path, *options: str, display: bool = True) -> Cost:
    """Return what the whole process takes while a song plays."""
    with _live_command() as (live, _):
        return _cost_of([*live, *options], song, display)


def capture_cost(song: Path) -> Cost:
    """Return what the same input takes with no analysis and no output."""
    return _cost_of([sys.executable, "-c", _ONLY_CAPTURE], song, False)


def timed_run(minutes: float, loaded: bool) -> TimedRun:
    """Time each chord's packets. With `loaded`, another process keeps a core busy, and a browser shows the page."""
    audio, onsets = SETUP.piece(60 * minutes, SETUP.sample_rate)

    endings: list[tuple[int, float]] = []

    def play(source: DeviceSource) -> list[tuple[float, str]]:
        start = time.perf_counter()
        subprocess.run(["paplay", "--latency-msec=100", song], check=True)
        overruns = source.ring.overflows + source.glitches  # later, the ring fills while the packets are read
        endings.append((overruns, time.perf_counter() - start - len(audio) / SETUP.sample_rate))
        return [(start + frame / SETUP.sample_rate, label) for frame, label in onsets]

    def prepare() -> tuple[str, list[Output]]:
        return ask_for_real_time(), [Web("127.0.0.1", 0)] if loaded else []

    def listen() -> TimedRun:
        shorten_pauses()
        with closing(DeviceSource(None, None)) as source:
            live = measure.observe(SETUP, source, partial(play, source), outputs)
            return TimedRun(priority, live, *endings[0])

    # The priority is that of one thread and those that it starts, so the other processes do not inherit it.
    with TemporaryDirectory() as folder, ThreadPoolExecutor(1) as thread, ExitStack() as others:
        soundfile.write(song := Path(folder, "song.wav"), audio, SETUP.sample_rate)
        priority, outputs = thread.submit(prepare).result()
        for page in outputs:
            assert isinstance(page, Web)
            others.enter_context(running([sys.executable, "-c", "while True: pass"]))
            others.enter_context(browser(page.url))
            _wait_for_a_viewer(page)
        return thread.submit(listen).result()


def _wait_for_a_viewer(page: Web) -> None:
    deadline = time.perf_counter() + 60
    while not page._clients:
        if time.perf_counter() > deadline:
            raise SystemExit("the browser did not open the page")
        time.sleep(0.1)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, nargs="?", help="real music, for the cost at rest; otherwise left out")
    parser.add_argument("--minutes", type=float, default=10, help="of the loaded run; 0 leaves it out")
    arguments = parser.parse_args()
    print(report.machine())
    with virtual_microphone():
        if song := arguments.song:
            starting()
            costs = {"capture alone": capture_cost(song), "lines": live_cost(song, display=False)}
            for options in ([], ["--beats"], ["--foresee"]):
                costs[" ".join(["display", *options])] = live_cost(song, *options)
            rows = [(name, f"{cost.share:.2%}", cost.megabytes) for name, cost in costs.items()]
            table(f"rtharmony live over {_COUNTED_S} s, whole process", ("", "of one core", "peak memory, MB"), rows)
        if arguments.minutes:
            priority, live, overruns, player_late_s = timed_run(arguments.minutes, loaded=True)
            table(f"{arguments.minutes:g} minutes, with a busy core, a page and {priority} priority", ("", ""), [
                ("audio lost or skipped, s", live.lost_s), ("overruns of the ring or the driver", overruns),
                ("chords recognised", f"{len(live.onset_to_packet)} of {live.played}"),
                ("the player's own lateness, s", player_late_s),
                ("callback to OSC packet, ms", report.spread_ms(live.sample_to_packet)),
            ])  # fmt: skip


if __name__ == "__main__":
    main()
