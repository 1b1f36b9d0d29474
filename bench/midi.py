"""The figures of docs/midi.md.

    python -m bench.midi CORPORA [--only TRIAL]

CORPORA holds `rwc-pop` and `pop909-cl`, as docs/training.md describes. No song that is scored here was trained on.
"""

import argparse
import io
import tarfile
import time
from pathlib import Path, PurePosixPath
from typing import Any

from rtharmony.inputs.labs import read_lab
from rtharmony.inputs.midi.file import read_score
from rtharmony.note_analyzer import analyse_score
from rtharmony.training.corpora.songs import Song, read_corpus
from rtharmony.training.fitting.clavier.examples import split

from . import scoring
from .recordings import Result, Rows, table

TRIALS: dict[str, dict[str, Any]] = {
    "clavier, 200 ms": {},
    "clavier, offline": {"offline": True},
    "breve, 200 ms": {"model": "breve"},
}


def references(data: Path, corpus: str) -> dict[str, Rows]:
    """Return the rows of each .lab file as they are written."""
    if (data / corpus).is_dir():
        files = {path.name: path.read_bytes() for path in (data / corpus).glob("*.lab")}
    else:
        with tarfile.open(data / f"{corpus}.tar.xz") as tar:
            labs = (member for member in tar if member.name.endswith(".lab"))
            files = {PurePosixPath(lab.name).name: file.read() for lab in labs if (file := tar.extractfile(lab))}
    return {name: read_lab(content, name, str) for name, content in files.items()}


def measure(title: str, songs: list[Song], labs: dict[str, Rows], trials: list[str]) -> None:
    scores = [read_score(Path(song.name), io.BytesIO(song.midi or b"")) for song in songs]
    rows = []
    for trial in trials:
        results = []
        for song, score in zip(songs, scores, strict=True):
            start = time.process_time()
            events = analyse_score(*score, **TRIALS[trial])
            chords, keys = (labs.get(f"{song.name}.{kind}.lab", []) for kind in ("chords", "keys"))
            results.append(Result(song.name, chords, keys, events, time.process_time() - start))
        figures = scoring.summary(results)
        confidence, right = scoring.confidences(results, "chord").T
        figures["chord_overconfidence"] = 100 * float((confidence - right).mean())
        speed = sum(result.chords[-1][1] for result in results) / sum(result.cpu_s for result in results)
        rows.append((trial, *(f"{value:.2f}" for value in figures.values()), round(speed)))
    table(f"{title}, {len(songs)} songs", ("", *figures, "x real time"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="CORPORA")
    parser.add_argument("--only", choices=TRIALS, action="append", help="run just this trial; repeatable")
    arguments = parser.parse_args()
    data, trials = arguments.data, arguments.only or list(TRIALS)
    bands, labs = read_corpus(data, "rwc-pop"), references(data, "rwc-pop")
    measure("rwc-pop", bands, labs, trials)
    measure("rwc-pop that the confidence was not fitted on", bands[1::2], labs, trials)
    measure("held-out pop909-cl", split(read_corpus(data, "pop909-cl"))[1], references(data, "pop909-cl"), trials)


if __name__ == "__main__":
    main()
