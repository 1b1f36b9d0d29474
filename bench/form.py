"""Sections, and the chords that repeats correct, on albums that chose none of the settings.

    python -m bench.form FOLDER [--cache DIR]

FOLDER holds ALBUM-SONG.mp3 or the like, each with its .sections.lab and .chords.lab. Each album is scored with those
of the settings below that did best on all the other albums.
"""

import pickle
from argparse import ArgumentParser
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import soundfile

from rtharmony import Analyzer, Event
from rtharmony.form.features import Features, TriadScores
from rtharmony.form.rewriting import with_repeats_pooled
from rtharmony.form.sections import with_sections
from rtharmony.form.settings import REPEATS, SECTIONS
from rtharmony.inputs.labs import read_lab
from rtharmony.scoring.harmony import chord_summary, recall
from rtharmony.scoring.songs import Song, events_of
from rtharmony.scoring.structure import section_summary
from rtharmony.scoring.track import by_mir_eval

from .recordings import audio_files, table

SECTION_GRID = {"boundary_bonus": (0.0, 1.0), "alike": (0.35, 0.5), "chorus_cost": (0.0, 1.0)}
REPEAT_GRID = {"shared_bonus": (1.0, 2.0), "template_weight": (2.0, 4.0, 6.0, 8.0)}
_SECTION_MEASURES = ("boundary", "boundary_fine", "pairwise", "role")
_CHORD_MEASURES = ("majmin", "sevenths", "churn", "blips")
Choice = dict[str, Any]  # values of settings, by name


class Heard(NamedTuple):
    """All that the form stage takes from a recording."""

    plain: list[Event]  # offline, with no beats
    on_beats: list[Event]
    features: Features
    scores: TriadScores
    seconds: float


def hear(path: Path, cache: Path | None) -> Heard:
    kept = cache and cache / f"{path.stem}.pickle"
    if kept and kept.exists():
        return Heard(*pickle.loads(kept.read_bytes()))
    audio, rate = soundfile.read(path, dtype="float32")
    plain, full = Analyzer(rate, offline=True), Analyzer(rate, offline=True, beats=True, sections=True)
    finder, given = full._form, list[Event]()
    assert finder
    finder.finish = lambda events, end_s: given.extend(events) or events  # type: ignore
    full.process(audio)
    full.flush()
    scores = finder.triads.scores()
    assert scores
    heard = Heard(plain.process(audio) + plain.flush(), given, finder.sound.features(), scores, len(audio) / rate)
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(pickle.dumps(tuple(heard)))
    return heard


def held_out(
    albums: Sequence[str],
    grid: Mapping[str, Sequence[float]],
    run: Callable[[Choice], list[Song]],
    merit: Callable[[list[Song]], float],
) -> list[Song]:
    """Return each song as analysed with the choice that the other albums make, and print the choices."""
    choices = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    results = [run(choice) for choice in choices]
    places = {album: [n for n, own in enumerate(albums) if own == album] for album in albums}
    merits = [{album: len(own) * merit([songs[n] for n in own]) for album, own in places.items()} for songs in results]

    def best(left_out: str | None) -> int:
        return max(range(len(choices)), key=lambda n: sum(merits[n][album] for album in places if album != left_out))

    rows = [[album or "none", *map(str, choices[best(album)].values())] for album in (*places, None)]
    table("Settings chosen", ["Album left out", *grid], rows)
    return [results[best(album)][n] for n, album in enumerate(albums)]


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cache", type=Path, help="keeps what was heard; empty it when another model changes")
    arguments = parser.parse_args()
    paths = [path for path in audio_files(arguments.folder) if path.with_suffix(".sections.lab").exists()]
    albums = [path.stem.partition("-")[0] for path in paths]
    if len(set(albums)) < 2:
        raise SystemExit(f"{arguments.folder} needs songs of two albums or more, each with an ALBUM-SONG.sections.lab")
    heard = [hear(path, arguments.cache) for path in paths]
    labs = [[path.with_suffix(f".{kind}.lab") for kind in ("chords", "sections")] for path in paths]
    labels = [[read_lab(lab.read_bytes(), str(lab), str) for lab in pair] for pair in labs]

    def scored(events: Sequence[list[Event]]) -> list[Song]:
        return [Song(own, chords, sections=sections) for own, (chords, sections) in zip(events, labels, strict=True)]

    def sectioned(choice: Choice) -> list[Song]:
        settings = replace(SECTIONS, **choice), REPEATS
        return scored([with_sections(h.on_beats, h.features, 0, h.seconds, None, settings) for h in heard])

    def pooled(choice: Choice, songs: list[Song]) -> list[Song]:
        settings = replace(REPEATS, **choice)
        forms = [[(section.time, ord(section.label)) for section in events_of(song, "section")] for song in songs]
        both = zip(heard, forms, strict=True)
        return scored([with_repeats_pooled(h.on_beats, [form], h.scores, h.features, settings) for h, form in both])

    def section_figures(songs: list[Song]) -> list[float]:
        figures = section_summary(songs)
        return [figures[name] for name in _SECTION_MEASURES]

    found, shipped = held_out(albums, SECTION_GRID, sectioned, lambda songs: sum(section_figures(songs))), sectioned({})
    rows = {"Settings from the other albums": found, "Shipped settings": shipped}
    table("Sections", ["", *_SECTION_MEASURES], [[name, *section_figures(songs)] for name, songs in rows.items()])

    majmin = by_mir_eval("majmin")
    corrected = held_out(
        albums, REPEAT_GRID, lambda choice: pooled(choice, found), lambda s: recall(s, "chord", majmin)
    )
    rows = {
        "`--offline`": scored([h.plain for h in heard]),
        "with `--beats`": scored([h.on_beats for h in heard]),
        "with `--sections`, settings from the other albums": corrected,
        "with `--sections`, shipped settings": pooled({}, shipped),
        "the same, but no section pools with another": pooled({"least_alike": 2}, shipped),
    }
    figures = {name: chord_summary(songs) for name, songs in rows.items()}
    cells = [[name, *(f"{row[measure]:.2f}" for measure in _CHORD_MEASURES)] for name, row in figures.items()]
    table("Chords", ["", *_CHORD_MEASURES], cells)


if __name__ == "__main__":
    main()
