"""Folders of labelled recordings: audio files, each with NAME.chords.lab, NAME.keys.lab or both."""

import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from rtharmony import Analyzer, Event
from rtharmony.inputs.audio_file import SUFFIXES
from rtharmony.inputs.labs import read_lab

Rows = list[tuple[float, float, str]]


class Result(NamedTuple):
    name: str
    chords: Rows
    keys: Rows
    events: list[Event]
    cpu_s: float
    tuning_cents: float = 0


class Trial(NamedTuple):
    """An analyzer's options, and what is done to the audio first."""

    options: dict[str, Any]
    cents: float = 0
    decibels: float = 0


def audio_files(folder: Path) -> list[Path]:
    audio = (path for path in sorted(folder.glob("*")) if path.suffix in SUFFIXES)
    paths = [path for path in audio if any(path.with_suffix(f".{kind}.lab").exists() for kind in ("chords", "keys"))]
    if not paths:
        raise SystemExit(f"{folder} holds no audio file with a NAME.chords.lab or NAME.keys.lab")
    return paths


def folds(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Deal the albums of ALBUM-SONG files out in turn. Choose settings on the first fold, and report the second."""
    albums = sorted({path.name.partition("-")[0] for path in paths})
    second = [path for path in paths if path.name.partition("-")[0] in albums[1::2]]
    return [path for path in paths if path not in second], second


def references(path: Path) -> tuple[Rows, Rows]:
    """Return a recording's chords and keys. Either may be empty."""
    labs = (path.with_suffix(f".{kind}.lab") for kind in ("chords", "keys"))
    chords, keys = (read_lab(lab.read_bytes(), str(lab), str) if lab.exists() else [] for lab in labs)
    return chords, keys


def _analyse(trials: Sequence[Trial], path: Path) -> list[Result]:
    audio, rate = soundfile.read(path, dtype="float32")
    labels, results = references(path), []
    for options, cents, decibels in trials:
        played_at = round(rate * 2 ** (cents / 1200))  # as on a tape that runs fast or slow
        start = time.process_time()
        analyzer = Analyzer(played_at, **options)
        first, second = np.array_split(audio * 10 ** (decibels / 20), 2)
        events = analyzer.process(first)
        tuning_cents = analyzer.reading().tuning_cents  # the silence at the end would reset it
        events += analyzer.process(second) + analyzer.flush()
        chords, keys = ([(a * rate / played_at, b * rate / played_at, x) for a, b, x in rows] for rows in labels)
        results.append(Result(path.stem, chords, keys, events, time.process_time() - start, tuning_cents))
    return results


def run(folder: Path, trials: dict[str, Trial]) -> dict[str, list[Result]]:
    """Return each trial's results on every recording."""
    return run_files(audio_files(folder), trials)


def run_files(paths: Sequence[Path], trials: dict[str, Trial]) -> dict[str, list[Result]]:
    with ProcessPoolExecutor() as pool:
        by_file = list(pool.map(partial(_analyse, list(trials.values())), paths))
    return {name: [results[n] for results in by_file] for n, name in enumerate(trials)}


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print Markdown."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(
            "| " + " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row) + " |",
            flush=True,
        )
