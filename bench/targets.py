"""The speed targets in one table: files beside Essentia, small blocks, threads, the packet and the live load."""

import os
import threading
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import numpy as np
import soundfile

from rtharmony import Analyzer
from rtharmony._ext.dsp.stft import SIMD
from rtharmony.benchmark import report

from . import live, peers, speed
from .processes import virtual_microphone
from .recordings import table

Row = tuple[str, str, str]  # what is measured, the result and the target
TIERS = ("avx512", "avx2", "baseline")
LARGE_BLOCK, SMALL_BLOCK = 65536, 256


def _beside_essentia(paths: list[Path], rounds: int) -> np.ndarray:
    ours, essentia = speed.cpu_times({"": speed.ours, "Essentia": peers.essentia()}, paths, rounds).values()
    return essentia / ours


def files(paths: list[Path], rounds: int) -> Iterator[Row]:
    """The kernels are chosen as the package loads, so each tier gets a process."""
    for tier in TIERS[TIERS.index(SIMD) :] if SIMD in TIERS else [SIMD]:
        with mock.patch.dict(os.environ, RTHARMONY_SIMD=tier), ProcessPoolExecutor(1, get_context("spawn")) as process:
            mono, stereo = process.submit(_beside_essentia, paths, rounds).result()
        target = "2 ×" if tier.startswith("avx") else "1 ×"
        yield f"Files against Essentia, `{tier}`: mono; stereo", f"{mono:.2f} ×; {stereo:.2f} ×", target


def _analyse(blocks: list[np.ndarray]) -> None:
    analyzer = Analyzer(peers.RATE)
    for block in blocks:
        analyzer.process(block)


def _in_blocks(audio: np.ndarray, length: int) -> list[np.ndarray]:
    return [audio[start : start + length] for start in range(0, len(audio), length)]


def blocks(audio: np.ndarray, path: Path, rounds: int) -> Iterator[Row]:
    cut = {str(length): _in_blocks(audio, length) for length in (LARGE_BLOCK, SMALL_BLOCK)}
    systems: dict[str, speed.System] = {name: partial(lambda name, _: _analyse(cut[name]), name) for name in cut}
    large, small = (1000 * s[0] * peers.RATE / len(audio) for s in speed.cpu_times(systems, [path], rounds).values())
    name = f"CPU for a second of audio: large blocks; {SMALL_BLOCK} frames"
    yield name, f"{large:.2f} ms; {small:.2f} ms ({small / large:.2f} ×)", "within 1.3 ×"


def threads(audio: np.ndarray, rounds: int) -> Iterator[Row]:
    work = _in_blocks(audio, LARGE_BLOCK) * 4

    def wall_s(count: int) -> float:
        running, start = [threading.Thread(target=_analyse, args=[work]) for _ in range(count)], time.perf_counter()
        for thread in running:
            thread.start()
        for thread in running:
            thread.join()
        return time.perf_counter() - start

    gain = np.median([2 * wall_s(1) / wall_s(2) for _ in range(rounds)])
    yield "Two analyzers on two threads, against one", f"{gain:.2f} ×", "1.8 ×"


def packets(minutes: float) -> Iterator[Row]:
    for name, loaded, target in (("idle", False, "1 ms"), ("with a busy core and a page", True, "3 ms")):
        p50, p99 = 1000 * np.percentile(live.timed_run(minutes, loaded).live.sample_to_packet, (50, 99))
        yield f"Deciding callback to packet, {name}: p50; p99", f"{p50:.2f} ms; {p99:.2f} ms", f"p99 {target}"


def load(song: Path) -> Iterator[Row]:
    yield "Live with the display", f"{live.live_cost(song).share:.2%} of a core", "1.5%"
    yield "The same with beats and foresight", f"{live.live_cost(song, '--foresee').share:.2%}", "2.5%"
    yield "Of each, PortAudio and PulseAudio alone", f"{live.capture_cost(song).share:.2%}", ""


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="a few minutes of real music")
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument(
        "--minutes", type=float, default=5, help="of each timing of packets; 0 leaves out all that is live"
    )
    arguments = parser.parse_args()
    with speed.as_wav_files(arguments.song) as paths:
        mono, _ = soundfile.read(paths[0], dtype="float32")
        rows = [*files(paths, arguments.rounds), *blocks(mono, paths[0], arguments.rounds)]
        rows += threads(mono, arguments.rounds)
        if arguments.minutes:
            with virtual_microphone():
                rows += [*load(paths[1]), *packets(arguments.minutes)]
    table(report.machine(), ("", "Measured", "Target"), rows)


if __name__ == "__main__":
    main()
