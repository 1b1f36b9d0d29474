"""The next chord, chords on the beat and live sections, on the albums that chose the settings and on the others.

    python -m bench.foresight FOLDER [--jobs N] [--held-out]

FOLDER holds ALBUM-SONG.mp3 or the like, each with its .chords.lab and .sections.lab. Every figure comes from the public
Analyzer, run live.
"""

from argparse import ArgumentParser
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from rtharmony import Analyzer
from rtharmony.inputs.labs import read_lab
from rtharmony.scoring.harmony import chord_summary
from rtharmony.scoring.prediction import next_summary, predictions
from rtharmony.scoring.songs import Song
from rtharmony.scoring.structure import section_summary

from .recordings import audio_files, table

TUNING_ALBUMS = ("Abbey_Road", "Help", "Please_Please_Me")  # the only ones on which settings may be chosen
RUNS: dict[str, dict[str, Any]] = {
    "plain": {},
    "--beats": {"beats": True},
    "--foresee --sections": {"foresee": True, "sections": True},
}
_CHORD_MEASURES = ("delay_ms", "heard", "majmin", "sevenths", "blips")
_CONFIDENCES = (0, 0.4, 0.6, 0.8, 0.9, 1.001)


def _chose_settings(path: Path) -> bool:
    return path.stem.partition("-")[0] in TUNING_ALBUMS


def analyse(path: Path) -> list[Song]:
    """Return the recording as each of RUNS hears it."""
    audio, rate = soundfile.read(path, dtype="float32")
    labs = (path.with_suffix(f".{kind}.lab") for kind in ("chords", "sections"))
    chords, sections = (read_lab(lab.read_bytes(), str(lab), str) for lab in labs)
    analyzers = (Analyzer(rate, **options) for options in RUNS.values())
    return [Song(analyzer.process(audio) + analyzer.flush(), chords, sections=sections) for analyzer in analyzers]


def report(title: str, results: Sequence[list[Song]]) -> None:
    runs = dict(zip(RUNS, zip(*results, strict=True), strict=True))
    title, (*_, songs) = f"{title}, {len(results)} songs", runs.values()
    summaries = {name: chord_summary(run) for name, run in runs.items()}
    rows = [[name, *(f"{figures[measure]:.2f}" for measure in _CHORD_MEASURES)] for name, figures in summaries.items()]
    table(f"{title}: chords", ["Run", *_CHORD_MEASURES], rows)
    sections = section_summary(songs)
    figures = next_summary(songs) | {name: sections[name] for name in ("boundary_heard", "boundary", "pairwise")}
    table(f"{title}: the next chord, and sections", list(figures), [[f"{value:.2f}" for value in figures.values()]])
    said = [(event.confidence, is_named) for song in songs for _, is_named, event in predictions(song) if event]
    bands = np.digitize([confidence for confidence, _ in said], _CONFIDENCES)
    groups = [np.array(said)[bands == band] for band in np.unique(bands)]
    table(f"{title}: confidence", ["Changes", "Said, %", "Right, %"], [[len(g), *100 * g.mean(axis=0)] for g in groups])


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--held-out", action="store_true", help="skip the albums that chose the settings")
    arguments = parser.parse_args()
    paths = [path for path in audio_files(arguments.folder) if not (arguments.held_out and _chose_settings(path))]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        results = list(pool.map(analyse, paths))
    for title, wanted in (("Chose no setting", False), ("Chose the settings", True)):
        if part := [result for result, path in zip(results, paths, strict=True) if _chose_settings(path) == wanted]:
            report(title, part)


if __name__ == "__main__":
    main()
