"""Measure results against your own labels of chords, keys, beats and sections."""

import json
import math
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from ..errors import HarmonyError
from ..system import advice


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "references", type=Path, metavar="REFERENCES",
        help="a folder of NAME.chords.lab, NAME.keys.lab, NAME.sections.lab and NAME.beats, or one such file",
    )  # fmt: skip
    parser.add_argument("estimates", type=Path, metavar="ESTIMATES", help="the same, or NAME.jsonl from `analyze`")
    parser.add_argument("--format", choices=("text", "json"), default="text", help="default text")


def run(arguments: Namespace) -> int:
    if not find_spec("mir_eval"):
        raise HarmonyError(f"score needs mir_eval; install it with `{advice.pip_install('mir_eval')}`")
    from ..scoring import harmony, prediction, reading, structure
    from ..scoring.songs import events_of

    songs = reading.songs(arguments.references, arguments.estimates)
    figures: dict[str, float] = {}
    for kind, labelled, summary in (
        ("chord", [song for song in songs if song.chords], harmony.chord_summary),
        ("next", [song for song in songs if song.chords], prediction.next_summary),
        ("key", [song for song in songs if song.keys], harmony.key_summary),
        ("beat", [song for song in songs if song.beats], structure.beat_summary),
        ("section", [song for song in songs if song.sections], structure.section_summary),
    ):
        if any(events_of(song, kind) for song in labelled):
            figures |= summary(labelled)
    if not (figures := {name: round(float(value), 2) for name, value in figures.items() if not math.isnan(value)}):
        raise HarmonyError(f"{arguments.estimates} holds no kind of event that {arguments.references} has labels for")
    if arguments.format == "json":  # which has no infinity
        print(json.dumps({name: value if math.isfinite(value) else None for name, value in figures.items()}))
    else:
        print(f"{'songs':20}{len(songs):6}", *(f"{name:20}{value:9.2f}" for name, value in figures.items()), sep="\n")
    return 0
