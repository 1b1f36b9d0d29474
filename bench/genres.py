"""One table of the default model on every test set, with a 95% interval over songs for each figure.

    python -m bench.genres SETS/* --folds beatles-dev --save before.json
    python -m bench.genres SETS/* --folds beatles-dev --against before.json

A change that gains less than its interval is no gain.
"""

import json
import math
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import scoring
from .recordings import Result, Trial, audio_files, folds, run_files, table

MEASURES = ("majmin", "sevenths", "blips", "delay_ms", "key", "key_heard", "song_key_mirex", "key_wait_s")
ONLY_LIVE = ("delay_ms", "key_heard", "key_wait_s")
MEDIANS = ("delay_ms", "key_wait_s")
RESAMPLES = 2000
Figures = dict[str, Any]  # "whole": each measure for the set; "songs": each measure for each song; "seconds"


def measure(results: Sequence[Result]) -> Figures:
    each = [scoring.summary([result]) for result in results]
    whole = {name: value for name, value in scoring.summary(results).items() if name in MEASURES}
    return {
        "whole": whole,
        "songs": {name: [song.get(name, math.nan) for song in each] for name in whole},
        "seconds": [(result.chords or result.keys)[-1][1] for result in results],
    }


def interval(name: str, songs: np.ndarray, seconds: np.ndarray) -> float:
    """Return half the width of the interval, by resampling songs. `songs` is (versions, songs): with two versions,
    the interval is that of their difference."""
    known = ~np.isnan(songs).any(axis=0)
    if known.sum() < 2:
        return math.nan
    drawn = np.random.default_rng(0).choice(np.flatnonzero(known), (RESAMPLES, known.sum()))
    if name in MEDIANS:
        figures = np.median(songs[:, drawn], axis=2)
    else:
        weights = np.ones(drawn.shape) if name == "song_key_mirex" else seconds[drawn]
        figures = (songs[:, drawn] * weights).sum(axis=2) / weights.sum(axis=1)
    with np.errstate(invalid="ignore"):  # a key that never comes is an endless wait
        low, high = np.percentile(figures[0] - figures[1:].sum(axis=0), (2.5, 97.5))
    return float(high - low) / 2


def cell(name: str, figures: Figures, before: Figures | None) -> str:
    versions = [figures, before] if before else [figures]
    if any(not math.isfinite(version["whole"].get(name, math.nan)) for version in versions):
        return ""
    spread = interval(name, np.array([version["songs"][name] for version in versions]), np.array(figures["seconds"]))
    value, digits = figures["whole"][name], 0 if name == "delay_ms" else 1
    margin = f" ± {spread:.{digits}f}" if math.isfinite(spread) else ""
    if before:
        return f"{value:.{digits}f} ({value - before['whole'][name]:+.{digits}f}{margin})"
    return f"{value:.{digits}f}{margin}"


def test_sets(folders: Sequence[Path], folded: Sequence[str]) -> Iterator[tuple[str, list[Path]]]:
    for folder in folders:
        paths = audio_files(folder)
        if folder.name in folded:
            yield from ((f"{folder.name}, fold {number}", fold) for number, fold in enumerate(folds(paths), 1))
        else:
            yield folder.name, paths


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="audio with NAME.chords.lab, NAME.keys.lab or both")
    parser.add_argument("--folds", nargs="+", default=(), metavar="NAME", help="split these folders in two by album")
    parser.add_argument("--model", default="stage", help="a name or a parameter file")
    parser.add_argument("--offline", action="store_true")
    parser.add_argument("--save", type=Path, metavar="FILE.json", help="keep each song's figures")
    parser.add_argument("--against", type=Path, metavar="FILE.json", help="show the gain over saved figures")
    arguments = parser.parse_args()
    before = json.loads(arguments.against.read_text()) if arguments.against else {}
    trial = {"": Trial({"model": arguments.model, "offline": arguments.offline})}
    sets = {name: measure(run_files(paths, trial)[""]) for name, paths in test_sets(arguments.folders, arguments.folds)}
    if arguments.save:
        arguments.save.write_text(json.dumps(sets))
    shown = [name for name in MEASURES if any(name in figures["whole"] for figures in sets.values())]
    shown = [name for name in shown if not (arguments.offline and name in ONLY_LIVE)]
    rows = [
        (name, len(figures["seconds"]), *(cell(measure, figures, before.get(name)) for measure in shown))
        for name, figures in sets.items()
    ]
    table("Offline" if arguments.offline else "Live, 200 ms", ("", "songs", *shown), rows)


if __name__ == "__main__":
    main()
