"""CPU cost on one thread: beside the peers, by sample rate and block size, and by length."""

import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from scipy.signal import resample_poly

from rtharmony.batch import analyse
from rtharmony.benchmark import measure, report
from rtharmony.models import AUDIO_MODELS

from . import peers
from .processes import COMMAND, usage_of
from .recordings import table

RATES, BLOCKS = (44100, 48000, 96000, 192000), (64, 256, 1024, 4096)
System = Callable[[Path], object]
PARTS = ("peers", "blocks", "length")


def ours(path: Path, **settings: object) -> object:
    return list(analyse(path, settings, None))


@contextmanager
def as_wav_files(song: Path) -> Iterator[list[Path]]:
    """Yield a song as mono and as stereo, at the peers' rate. Of a mono song, both channels are the same."""
    audio, rate = soundfile.read(song, always_2d=True)
    stereo = resample_poly(audio[:, [0, -1]], peers.RATE, rate).clip(-1, 1)
    with TemporaryDirectory() as folder:
        paths = [Path(folder, "mono.wav"), Path(folder, "stereo.wav")]
        for path, samples in zip(paths, (stereo.mean(axis=1), stereo), strict=True):
            soundfile.write(path, samples, peers.RATE)
        yield paths


def cpu_times(systems: dict[str, System], paths: list[Path], rounds: int) -> dict[str, np.ndarray]:
    """Return each system's median CPU seconds for each file.

    The systems take turns, so that a change in the machine's mood touches all alike. Round 0 warms up.
    """
    times = np.zeros((rounds + 1, len(paths), len(systems)))
    for turn, file, n in np.ndindex(times.shape):
        start = time.process_time()
        list(systems.values())[n](paths[file])
        times[turn, file, n] = time.process_time() - start
    return dict(zip(systems, np.median(times[1:], axis=0).T, strict=True))


def side_by_side(paths: list[Path], rounds: int) -> None:
    systems: dict[str, System] = {model: partial(ours, model=model) for model in AUDIO_MODELS}
    cpu = cpu_times(systems | {"stage --beats": partial(ours, beats=True)} | peers.available(), paths, rounds)
    seconds, names = soundfile.info(paths[0]).duration, [path.stem for path in paths]
    rows = [(name, *(round(seconds / s) for s in cpu_s)) for name, cpu_s in cpu.items()]
    table(f"x real time on {seconds:.0f} s of 44.1 kHz WAV, reading included", ("", *names), rows)
    if {"Essentia", "aubio"} <= set(cpu):
        ratios = {
            "stage, beside Essentia": cpu["Essentia"] / cpu["stage"],
            "with --beats, beside Essentia and aubio": (cpu["Essentia"] + cpu["aubio"]) / cpu["stage --beats"],
        }
        table("Our speed", ("", *names), [(name, *(f"{r:.2f}" for r in row)) for name, row in ratios.items()])


def by_rate_and_block() -> None:
    def cell(rate: int, block: int) -> str:
        times = measure.compute(measure.Setup("stage", None, rate, block)) / (block / rate)
        return f"{times.mean():.2%} / {np.percentile(times, 99):.1%}"

    rows = [(f"{rate} Hz", *(cell(rate, block) for block in BLOCKS)) for rate in RATES]
    table("Analyzer.process as a share of the block's length: mean / p99", ("", *map(str, BLOCKS)), rows)


def by_length(audio: np.ndarray, folder: Path) -> None:
    rows = []
    for options, lengths_min in (([], (0.01, 60)), (["--offline", "--beats"], (60, 600))):
        for minutes in lengths_min:
            with soundfile.SoundFile(path := folder / "long.wav", "w", peers.RATE, 1) as file:
                while (left := int(minutes * 60 * peers.RATE) - file.frames) > 0:
                    file.write(audio[:left])
            cpu_s, megabytes = usage_of([*COMMAND, "analyze", str(path), *options])
            rows.append((" ".join([f"{minutes:g} min", *options]), f"{cpu_s:.2f}", megabytes))
    table("rtharmony analyze on mono, whole process", ("", "CPU, s", "peak memory, MB"), rows)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="a few minutes of real music")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    print(report.machine())
    with as_wav_files(arguments.song) as paths:
        if "peers" in arguments.only:
            side_by_side(paths, arguments.rounds)
        if "blocks" in arguments.only:
            by_rate_and_block()
        if "length" in arguments.only:
            by_length(soundfile.read(paths[0])[0], paths[0].parent)


if __name__ == "__main__":
    main()
