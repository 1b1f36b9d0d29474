"""CPU cost on one thread: beside the peers, by sample rate and block size, and by length."""

import time
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from scipy.signal import resample_poly

from rtharmony.batch import analyse
from rtharmony.latency import measure, report
from rtharmony.models import AUDIO_MODELS

from . import peers
from .processes import COMMAND, usage_of
from .recordings import table

RATES, BLOCKS = (44100, 48000, 96000, 192000), (64, 256, 1024, 4096)


def ours(model: str, path: Path) -> object:
    return list(analyse(path, {"model": model}, None))


def side_by_side(path: Path, rounds: int) -> None:
    """The systems take turns, so that a change in the machine's mood touches all alike. Round 0 warms up."""
    systems: dict[str, Callable[[Path], object]] = {model: partial(ours, model) for model in AUDIO_MODELS}
    systems |= peers.available()
    times = np.zeros((rounds + 1, len(systems)))
    for turn, n in np.ndindex(times.shape):
        start = time.process_time()
        list(systems.values())[n](path)
        times[turn, n] = time.process_time() - start
    medians, seconds = np.median(times[1:], axis=0), soundfile.info(path).duration
    rows = [(name, round(seconds / cpu), f"{cpu / medians[0]:.2f}") for name, cpu in zip(systems, medians, strict=True)]
    table(f"{seconds:.0f} s of 44.1 kHz stereo WAV, reading included", ("", "x real time", "CPU against stage"), rows)


def by_rate_and_block() -> None:
    def cell(rate: int, block: int) -> str:
        times = measure.compute(measure.Setup("stage", None, rate, block)) / (block / rate)
        return f"{times.mean():.2%} / {np.percentile(times, 99):.1%}"

    rows = [(f"{rate} Hz", *(cell(rate, block) for block in BLOCKS)) for rate in RATES]
    table("Analyzer.process as a share of the block's length: mean / p99", ("", *map(str, BLOCKS)), rows)


def by_length(audio: np.ndarray, folder: Path) -> None:
    rows = []
    for minutes in (0.01, 6, 60):
        with soundfile.SoundFile(path := folder / "long.wav", "w", peers.RATE, 2) as file:
            while (left := int(minutes * 60 * peers.RATE) - file.frames) > 0:
                file.write(audio[:left])
        runs = [usage_of([*COMMAND, "analyze", str(path)]) for _ in range(3)]
        cpu_s, megabytes = np.median(runs, axis=0)
        rows.append((f"{minutes:g} min", f"{cpu_s:.2f}", megabytes))
    table("rtharmony analyze, whole process", ("", "CPU, s", "peak memory, MB"), rows)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="a few minutes of real music")
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    print(report.machine())
    audio, rate = soundfile.read(arguments.song, always_2d=True)
    audio = resample_poly(audio[:, [0, -1]], peers.RATE, rate).clip(-1, 1)
    with TemporaryDirectory() as folder:
        soundfile.write(path := Path(folder, "song.wav"), audio, peers.RATE)
        side_by_side(path, arguments.rounds)
        by_rate_and_block()
        by_length(audio, Path(folder))


if __name__ == "__main__":
    main()
