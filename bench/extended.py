"""How well `--vocabulary extended` names power chords, ninths and suspended sevenths in audio.

python -m bench.extended FOLDER...
"""

from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rtharmony import ChordEvent
from rtharmony.theory.chords import ALL_QUALITIES, QUALITIES, Harmony, parse_harte

from .recordings import Result, Trial, run, table
from .scoring import GRID_S

KINDS = {
    "power chords": ("5",),
    "add9": ("maj(9)", "min(9)"),
    "9": ("9", "maj9", "min9"),
    "7sus4": ("sus4(b7)",),
}
LEAST_S = 10  # of a kind in a set, for a figure


def moments(results: Sequence[Result]) -> Iterator[tuple[Harmony, Harmony | None]]:
    """Yield the labelled chord and ours, for each moment that has a labelled one."""
    for result in results:
        events = [event for event in result.events if isinstance(event, ChordEvent)]
        named = [None, *(parse_harte(event.label) for event in events)]
        for start, end, label in result.chords:
            if label != "X" and (labelled := parse_harte(label)):
                places = np.searchsorted([event.time for event in events], np.arange(start, end, GRID_S), "right")
                yield from ((labelled, named[place]) for place in places)


def is_among(harmony: Harmony | None, qualities: Sequence[str]) -> bool:
    return harmony is not None and any(harmony.steps == set(ALL_QUALITIES[name].intervals) for name in qualities)


def share(verdicts: Sequence[bool]) -> float | str:
    return 100 * float(np.mean(verdicts)) if len(verdicts) * GRID_S >= LEAST_S else ""


def figures(results: Sequence[Result]) -> Iterator[float | str]:
    """Yield the share of each kind that is named exactly, then that of plain chords that is named as extended."""
    pairs = list(moments(results))
    for qualities in KINDS.values():
        yield share([bool(ours and ours[:2] == label[:2]) for label, ours in pairs if is_among(label, qualities)])
    extended = [name for qualities in KINDS.values() for name in qualities]
    yield share([is_among(ours, extended) for label, ours in pairs if is_among(label, list(QUALITIES))])


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="audio files with NAME.chords.lab")
    parser.add_argument("--model", default="stage", help="a name or a parameter file")
    arguments = parser.parse_args()
    options = {"vocabulary": "extended", "model": arguments.model}
    trials = {"200 ms": Trial(options), "offline": Trial(options | {"offline": True})}
    rows = [
        (f"{folder.name}, {trial}", *figures(results))
        for folder in arguments.folders
        for trial, results in run(folder, trials).items()
    ]
    table("% of the time", ("", *(f"{kind} found" for kind in KINDS), "plain chords named as extended"), rows)


if __name__ == "__main__":
    main()
