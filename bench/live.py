"""The live path through a virtual microphone: launch time, cost at rest, and a long run under load."""

import os
import socket
import subprocess
import sys
import time
from argparse import ArgumentParser
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from rtharmony.benchmark import measure, report
from rtharmony.inputs.device import DeviceSource
from rtharmony.system.priority import ask_for_real_time, shorten_pauses

from .processes import COMMAND, cpu_s, running, status_mb, virtual_microphone
from .recordings import table

SETUP = measure.Setup("stage", None, 48000, 256)


def whole_process(song: Path) -> None:
    launches, helps, rows = [], [], []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)
        live = [*COMMAND, "live", "--osc", str(receiver.getsockname()[1])]
        for _ in range(7):
            start = time.perf_counter()
            with running(live, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
                while b"listening" not in receiver.recv(256):
                    pass
                launches.append(time.perf_counter() - start)
            start = time.perf_counter()
            subprocess.run([*COMMAND, "--help"], capture_output=True, check=True)
            helps.append(time.perf_counter() - start)
        table(
            "Starting, median of 7",
            ("", "s"),
            [("to listening", f"{np.median(launches):.2f}"), ("--help", f"{np.median(helps):.3f}")],
        )
        for name, (reader, writer), options in (
            ("lines", os.pipe(), []),
            ("terminal display", os.openpty(), []),
            ("terminal display and --beats", os.openpty(), ["--beats"]),
        ):
            environment = os.environ | {"TERM": "xterm"}
            with (
                running(["cat"], stdin=reader, stdout=subprocess.DEVNULL),
                running([*live, *options], stdout=writer, stderr=subprocess.DEVNULL, env=environment) as child,
                running(["paplay", str(song)]),
            ):
                time.sleep(3)
                before = cpu_s(child.pid)
                time.sleep(30)
                rows.append((name, f"{(cpu_s(child.pid) - before) / 30:.2%}", status_mb(child.pid, "VmHWM")))
    table("rtharmony live over 30 s, whole process", ("", "of one core", "peak memory, MB"), rows)


def timed_run(title: str, song: Path, onsets: list[tuple[int, str]], loaded: bool) -> None:
    """With `loaded`, other processes keep every core busy."""

    def play() -> list[tuple[float, str]]:
        start = time.perf_counter()
        subprocess.run(["paplay", "--latency-msec=100", song], check=True)
        return [(start + frame / SETUP.sample_rate, label) for frame, label in onsets]

    def listen() -> tuple[str, DeviceSource, measure.Live]:
        priority = ask_for_real_time()
        shorten_pauses()
        with closing(DeviceSource(None, None)) as source:
            return priority, source, measure.observe(SETUP, source, play)

    with ExitStack() as stack:
        for _ in range((os.cpu_count() or 1) if loaded else 0):
            stack.enter_context(running([sys.executable, "-c", "while True: pass"]))
        # In a thread, so that the busy processes of a later run do not inherit the priority.
        priority, source, live = stack.enter_context(ThreadPoolExecutor()).submit(listen).result()
    table(f"{title}, with {priority} priority", ("", ""), [
        ("audio lost by the ring or skipped, s", live.lost_s), ("ring overflows", source.ring.overflows),
        ("driver overflows", source.glitches), ("chords recognised", f"{len(live.onset_to_packet)} of {live.played}"),
        ("callback to OSC packet, ms", report.spread_ms(live.sample_to_packet)),
    ])  # fmt: skip


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="of the loaded run; 0 leaves it out")
    minutes = parser.parse_args().minutes
    print(report.machine())
    with virtual_microphone(), TemporaryDirectory() as folder:
        song = Path(folder, "song.wav")
        for title, length, loaded in (("2 minutes, idle", 2, False), (f"{minutes:g} minutes, loaded", minutes, True)):
            if not length:
                continue
            audio, onsets = SETUP.piece(60 * length, SETUP.sample_rate)
            soundfile.write(song, audio, SETUP.sample_rate)
            if not loaded:
                whole_process(song)
            timed_run(title, song, onsets, loaded)


if __name__ == "__main__":
    main()
