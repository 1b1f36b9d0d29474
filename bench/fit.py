"""Search for better live settings of `stage`, and print them.

    python -m bench.fit CHOOSING/* --folds beatles-dev

Give only sets that are not reported on. The settings fall into three groups, which hardly bear on each other's
measures. So each has its own search by CMA-ES, and one run of the recordings tries a candidate of each.
"""

import math
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise, product
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from rtharmony import ChordEvent
from rtharmony.form.prediction.history import chord_of
from rtharmony.inputs import synth
from rtharmony.models import DEFAULT_LATENCY_MS
from rtharmony.models.stage.settings import LIVE, Settings
from rtharmony.scoring.harmony import BLIP_S
from rtharmony.theory.chords import Chord

from . import scoring
from .recordings import Result, Rows, audio_files, folds, references, table
from .rivals import live_events

GROUPS = {
    "keys": "key.head_weight key.floor policy.key_warmup_s",
    "names": """priors.sevenths.span priors.sevenths.usual_share priors.sevenths.usual_frames
        priors.sevenths.clarity_span priors.other_bass extensions.lead extensions.drift extensions.largest_step""",
    "triads": """grammar_weight patience priors.rare_triad repetition.context repetition.chance_similarity
        repetition.sharpness repetition.weight repetition.floor repetition.sure repetition.hit_rate_changes
        repetition.first_hit_rate repetition.full_hit_rate repetition.trust_power policy.margin policy.sure
        policy.min_duration_penalty policy.min_duration_s policy.likely""",
}
BLIP_COST, KEY_CHANGE_COST = 0.8, 1.0  # in points: for a blip in a hundred events, and a change of key a minute
DEMO_COST, DEMO_RATES = 0.25, (22050, 44100, 48000)  # for each rate at which the demo is not heard as written
MOVE_COST = 0.1  # in points, for the square of each number's step, so that one that does not matter stays put
LATENCIES_MS = (DEFAULT_LATENCY_MS, 300)  # with early announcements, and without
FIRST_STEP, CANDIDATES = 0.2, 14
EXCERPT_S, SET_LIST_SONGS, SET_LISTS = 60, 10, 8


class Recording(NamedTuple):
    audio: np.ndarray
    rate: int
    chords: Rows
    keys: Rows


def read(path: Path) -> Recording:
    audio, rate = soundfile.read(path, dtype="float32")
    return Recording(audio, rate, *references(path))


def with_number(settings: Any, name: str, value: float) -> Any:
    field, _, inner = name.partition(".")
    return replace(settings, **{field: with_number(getattr(settings, field), inner, value) if inner else value})


def moved(start: float, step: float) -> float:
    """Step in the logarithm of a number, or in the log odds of one between 0 and 1."""
    factor = math.exp(step)
    return start * factor / (1 - start + start * factor) if 0 < start < 1 else start * factor


def set_lists(songs: Sequence[Recording]) -> Iterator[Recording]:
    """Join excerpts with no pause. The songs must share one rate."""
    rng, rate = np.random.default_rng(0), songs[0].rate
    long_enough = [song for song in songs if len(song.audio) > EXCERPT_S * rate]
    for _ in range(SET_LISTS):
        excerpts, keys = [], Rows()
        for place, number in enumerate(rng.permutation(len(long_enough))[:SET_LIST_SONGS]):
            song = long_enough[number]
            first = int(rng.integers(len(song.audio) - EXCERPT_S * rate))
            excerpts.append(song.audio[first : first + EXCERPT_S * rate])
            for *edges, key in song.keys:
                start, end = np.clip(np.array(edges) - first / rate, 0, EXCERPT_S) + place * EXCERPT_S
                keys += [(start, end, key)] if start < end else []
        yield Recording(np.concatenate(excerpts), rate, [], keys)


def choosing_sets(folders: Sequence[Path], folded: Sequence[str]) -> list[list[Recording]]:
    """Of a folded folder, take only the first fold, and set lists cut from it."""
    sets = []
    for folder in folders:
        paths = folds(audio_files(folder))[0] if folder.name in folded else audio_files(folder)
        songs = list(map(read, paths))
        sets += [songs, list(set_lists(songs))] if folder.name in folded else [songs]
    return sets


def triad(event: ChordEvent) -> Chord | None:
    return (chord := chord_of(event)) and replace(chord.simplified("triads"), bass=0)


def blips(results: Sequence[Result]) -> tuple[float, float]:
    """Return the blips in a hundred events: those that end in another triad, and those that end in a new name."""
    pairs = [pair for result in results for pair in pairwise(e for e in result.events if isinstance(e, ChordEvent))]
    renamed = [triad(old) == triad(new) for old, new in pairs if new.time - old.time < BLIP_S]
    return 100 * renamed.count(False) / len(pairs), 100 * renamed.count(True) / len(pairs)


def points(results: Sequence[Result]) -> dict[str, float]:
    """Return what each group has earned on one set, as far as its labels show."""
    figures, earned = scoring.summary(results), {}
    if "majmin" in figures:
        of_triads, of_names = blips(results)
        earned["triads"] = figures["majmin"] + figures["heard"] - BLIP_COST * of_triads
        earned["names"] = figures["sevenths"] - figures["majmin"] - BLIP_COST * of_names
    if "key" in figures:
        earned["keys"] = figures["key_heard"] - KEY_CHANGE_COST * figures["key_changes_per_min"]
    return earned


def settings_of(values: dict[str, float]) -> Settings:
    settings = LIVE
    for name, value in values.items():
        settings = with_number(settings, name, value)
    return settings


def trial(sets: Sequence[Sequence[Recording]], candidates: Sequence[dict[str, float]]) -> list[dict[str, float]]:
    """Return each candidate's mean points for each group. A set counts as the root of its length."""
    rivals, earned = list(map(settings_of, candidates)), []
    runs = list(product(sets, LATENCIES_MS))
    for songs, latency_ms in runs:
        by_song = [
            [Result("", chords, keys, events, 0) for events in live_events(audio, rate, rivals, latency_ms)]
            for audio, rate, chords, keys in songs
        ]
        earned.append(list(map(points, zip(*by_song, strict=True))))
    weights = [math.sqrt(sum(len(song.audio) / song.rate for song in songs)) for songs, _ in runs]
    means = [{group: _mean(of_sets, group, weights) for group in GROUPS} for of_sets in zip(*earned, strict=True)]
    for rate in DEMO_RATES:
        demo = np.concatenate(list(synth.perform(synth.DEMO, rate)))
        for mean, events in zip(means, live_events(demo, rate, rivals, DEFAULT_LATENCY_MS), strict=True):
            heard = [event.label for event in events if isinstance(event, ChordEvent)]
            mean["triads"] -= DEMO_COST * (heard != [label for label, _ in groupby(synth.DEMO)])
    return means


def _mean(of_sets: Sequence[dict[str, float]], group: str, weights: Sequence[float]) -> float:
    known = [(of_set[group], weight) for of_set, weight in zip(of_sets, weights, strict=True) if group in of_set]
    return sum(figure * weight for figure, weight in known) / sum(weight for _, weight in known)


def values_at(steps: dict[str, np.ndarray]) -> dict[str, float]:
    """Return all the searched numbers, each a step from its present value."""
    return {
        name: moved(attrgetter(name)(LIVE), step)
        for group, names in GROUPS.items()
        for name, step in zip(names.split(), steps[group], strict=True)
    }


def main() -> None:
    import cma

    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+", help="between them, they need chords and keys")
    parser.add_argument("--folds", nargs="+", default=(), metavar="NAME", help="use only these folders' first fold")
    parser.add_argument("--generations", type=int, default=10)
    arguments = parser.parse_args()
    sets = choosing_sets(arguments.folders, arguments.folds)
    options = {"popsize": CANDIDATES, "seed": 1, "verbose": -9}
    searches = {g: cma.CMAEvolutionStrategy(np.zeros(len(GROUPS[g].split())), FIRST_STEP, options) for g in GROUPS}
    for generation in range(arguments.generations):
        asked = {group: search.ask() for group, search in searches.items()}
        earned = trial(sets, [values_at({group: asked[group][n] for group in asked}) for n in range(CANDIDATES)])
        for group, steps in asked.items():
            costs = [MOVE_COST * step @ step - got[group] for step, got in zip(steps, earned, strict=True)]
            searches[group].tell(steps, costs)
        best = values_at({group: search.mean for group, search in searches.items()})
        print(generation + 1, *(f"{name}={value:.3g}" for name, value in best.items()), flush=True)
    before, after = trial(sets, [{}, best])
    table("Points", ("", "before", "after"), [(g, f"{before[g]:.2f}", f"{after[g]:.2f}") for g in GROUPS])
    rows = [(name, f"{attrgetter(name)(LIVE):g}", f"{value:.3g}") for name, value in best.items()]
    table("Settings", ("", "before", "after"), rows)


if __name__ == "__main__":
    main()
