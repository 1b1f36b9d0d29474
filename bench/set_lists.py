"""Write set lists for timing a change of key: minutes of labelled songs, joined with no pause and with one."""

from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from .degraded import RATE, read_mono
from .recordings import audio_files, folds, references
from .synthetic import write_rows

EXCERPTS, EXCERPT_S = 10, 60
STARTS_S = (10, 70)
PAUSES_S = {"joined": 0, "paused": 4}


class Excerpt(NamedTuple):
    audio: np.ndarray
    key: str


def excerpts(path: Path) -> Iterator[Excerpt]:
    """Yield those that stay in one major or minor key."""
    audio = read_mono(path)
    for begins, ends, key in references(path)[1]:
        for start in STARTS_S:
            if key.endswith((":maj", ":min")) and begins <= start <= min(ends, len(audio) / RATE) - EXCERPT_S:
                yield Excerpt(audio[start * RATE : (start + EXCERPT_S) * RATE].astype(np.float32), key)


def write(set_list: Sequence[Excerpt], pause_s: int, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    audio = np.concatenate([np.pad(excerpt.audio, (0, pause_s * RATE)) for excerpt in set_list])
    soundfile.write(path, audio.clip(-1, 1), RATE)
    length = EXCERPT_S + pause_s
    rows = [(float(n * length), float((n + 1) * length), excerpt.key) for n, excerpt in enumerate(set_list)]
    write_rows(path.with_suffix(".keys.lab"), rows, len(audio) / RATE)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="only the albums of its second fold are used")
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    found = [excerpt for path in folds(audio_files(arguments.folder))[1] for excerpt in excerpts(path)]
    if len(found) < EXCERPTS:
        raise SystemExit(f"{arguments.folder} gives {len(found)} minutes in one key, and a set list needs {EXCERPTS}")
    order = np.random.default_rng(0).permutation(len(found))
    for number in range(len(found) // EXCERPTS):
        set_list = [found[n] for n in order[number * EXCERPTS :][:EXCERPTS]]
        for name, pause_s in PAUSES_S.items():
            write(set_list, pause_s, arguments.output / name / f"{number:02}.flac")


if __name__ == "__main__":
    main()
