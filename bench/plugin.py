"""The plug-in's VST3 in pedalboard, played in real time on Linux: its delay, its cost, and how soon it recovers."""

import gc
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pedalboard

from rtharmony.inputs import synth
from rtharmony.system.priority import ask_for_real_time

from .processes import COMMAND, running
from .recordings import table

VST3 = Path(__file__).parents[1] / "build" / "plugin" / "bundles" / "rtharmony.vst3"
BAR_S = 0.5
TRIALS = 5


class Host(threading.Thread):
    """Plays a loop of chords through a new instance until `stop`."""

    def __init__(self, rate: int, block: int, starts_analyzer: bool = False) -> None:
        super().__init__()
        self.rate, self.block = rate, block
        self.plugin = pedalboard.load_plugin(str(VST3), {"start_analyzer": starts_analyzer})
        chords = np.concatenate(list(synth.perform(["C:maj", "A:min", "F:maj", "G:maj"], rate, BAR_S)))[:, 0]
        self._loop = [np.stack([part, part]) for part in chords[: len(chords) // block * block].reshape(-1, block)]
        self.handed_at: list[float] = []  # for each block
        self.own_s = self.longest_s = 0.0  # this thread's CPU time, and the slowest block
        self._stopping = False

    def run(self) -> None:
        began = time.perf_counter()
        while not self._stopping:
            count = len(self.handed_at)
            time.sleep(max(0, began + count * self.block / self.rate - time.perf_counter()))
            self.handed_at.append(time.perf_counter())
            self.plugin.process(self._loop[count % len(self._loop)], self.rate, self.block, reset=False)
            self.own_s = time.thread_time()
            self.longest_s = max(self.longest_s, time.perf_counter() - self.handed_at[-1] if count else 0)

    def stop(self) -> None:
        self._stopping = True
        self.join()
        del self.plugin
        gc.collect()


@contextmanager
def analyzer(receiver: socket.socket, folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    command = [*COMMAND, "live", "--plugin", "--format", "jsonl", "--osc", str(receiver.getsockname()[1])]
    (folder / "plugin.address").unlink(missing_ok=True)
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        while not (folder / "plugin.address").exists():
            time.sleep(0.01)
        yield child


def chord_packets(receiver: socket.socket, seconds: float) -> Iterator[tuple[float, bytes]]:
    """Yield the time and the bytes of the packet that names each chord."""
    deadline = time.perf_counter() + seconds
    while (left := deadline - time.perf_counter()) > 0:
        receiver.settimeout(left)
        with suppress(TimeoutError):
            if (packet := receiver.recv(256)).startswith(b"/rtharmony/chord/name\0"):
                yield time.perf_counter(), packet


def audio_thread_share(rate: int, block: int) -> float:
    """Measured in one render, because a call from Python for each block would cost more than the plug-in."""
    plugin, audio = pedalboard.load_plugin(str(VST3), {"start_analyzer": False}), np.ones((2, 10 * rate), np.float32)
    plugin.process(audio[:, :rate], rate, block, reset=False)
    before = time.thread_time()
    plugin.process(audio, rate, block, reset=False)
    used_s = time.thread_time() - before
    del plugin
    gc.collect()
    return used_s / 10


def delay_and_cost(receiver: socket.socket, folder: Path, rate: int, block: int, seconds: float) -> list[object]:
    """The delay runs from the block that decides a chord to its packet. So it includes the analysis and the sending."""
    list(chord_packets(receiver, 0.1))
    with analyzer(receiver, folder) as child:
        host = Host(rate, block)
        before = time.process_time() - time.thread_time()
        host.start()
        arrivals = [moment for moment, _ in chord_packets(receiver, seconds)]
        link_s = time.process_time() - time.thread_time() - before - host.own_s
        host.stop()
        child.terminate()
        chords = [event for event in map(json.loads, child.communicate()[0].splitlines()) if event["type"] == "chord"]
    blocks = [(round(chord["emitted"] * rate) - 1) // block for chord in chords]
    delays = [1000 * (arrival - host.handed_at[index]) for arrival, index in zip(arrivals, blocks, strict=False)][2:]
    shares = [f"{100 * share:.2f}" for share in (link_s / seconds, audio_thread_share(rate, block))]
    return [rate, block, len(delays), *map(float, np.percentile(delays, [50, 95, 100])), *shares]


def seconds_to_chords(receiver: socket.socket, blow: Callable[[], None]) -> float:
    list(chord_packets(receiver, 1.5))
    struck_at = time.perf_counter()
    blow()
    list(chord_packets(receiver, 0.05))  # what was on its way
    return next(moment for moment, packet in chord_packets(receiver, 60) if b"\0N\0" not in packet) - struck_at


def recovery(receiver: socket.socket, folder: Path) -> None:
    (folder / "command.txt").write_text(str(command := folder / "rtharmony"))
    command.write_text(f'#!/bin/sh\necho $$ > "{folder}/id"\nexec "{sys.executable}" -m rtharmony "$@"\n')
    command.chmod(0o755)
    (folder / "plugin.toml").write_text(f'osc = ["{receiver.getsockname()[1]}"]\n')
    host = Host(48000, 256, starts_analyzer=True)
    host.start()
    try:
        next(chord_packets(receiver, 60))
        rows = []
        for what, number in (("killed", signal.SIGKILL), ("frozen for good", signal.SIGSTOP)):

            def strike(number: int = number) -> None:
                os.kill(int((folder / "id").read_text()), number)

            times = [seconds_to_chords(receiver, strike) for _ in range(TRIALS)]
            rows.append((what, f"{np.median(times):.2f}", f"{max(times):.2f}"))
    finally:
        host.stop()
    table(f"Seconds until the next chord's packet, {TRIALS} times", ("The analyzer is", "median", "worst"), rows)
    print(f"\nThe slowest block meanwhile took {1000 * host.longest_s:.2f} ms of its {256 / 48:.2f}.")


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="for each rate and block size")
    seconds = parser.parse_args().seconds
    if not VST3.exists():
        sys.exit("Build the plug-in first: python plugin/build.py --no-install")
    print(f"The host's priority is {ask_for_real_time()}.")
    with TemporaryDirectory() as folder, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        os.environ["RTHARMONY_PLUGIN_DIR"] = folder
        receiver.bind(("127.0.0.1", 0))
        settings = (44100, 1024), (48000, 256), (96000, 64)
        rows = [delay_and_cost(receiver, Path(folder), rate, block, seconds) for rate, block in settings]
        header = (
            "Hz",
            "block",
            "chords",
            "median ms",
            "95% ms",
            "worst ms",
            "link's thread, %",
            "audio thread, %",
        )
        table("From the block that decides a chord to its OSC packet, and the share of a core", header, rows)
        recovery(receiver, Path(folder))


if __name__ == "__main__":
    main()
