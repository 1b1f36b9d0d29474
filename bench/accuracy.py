"""The default model's accuracy: against latency, by ablation, under abuse, by beam width, and its calibration."""

from argparse import ArgumentParser
from dataclasses import replace
from functools import partial
from itertools import compress, product
from pathlib import Path
from typing import Any

import numpy as np

from rtharmony.models import store
from rtharmony.models.stage import model
from rtharmony.models.stage.settings import LIVE
from rtharmony.outputs.files import plot

from . import scoring
from .recordings import Result, Trial, run, table

QUICK = ("200 ms", "offline")
LATENCIES = (100, 150, 200, 300, 500, 1000)
PEERS = {"Chordino, whole file": 77.8, "madmom, whole file": 79.2}  # their majmin on the Beatles set


def variant(**changes: Any) -> Trial:
    return Trial({"model": partial(model.build, store.shipped("stage"), settings=replace(LIVE, **changes))})


def trials() -> dict[str, Trial]:
    return (
        {f"{ms} ms": Trial({"latency_ms": ms}) for ms in LATENCIES}
        | {"offline": Trial({"offline": True})}
        | {"+40 cents": Trial({}, cents=40), "-40 cents": Trial({}, cents=-40), "-35 dB": Trial({}, decibels=-35)}
        | {
            "no grammar": variant(grammar_weight=0, change_cost=LIVE.change_cost + 2 * LIVE.grammar_weight),
            "no repetition prior": variant(repetition=replace(LIVE.repetition, weight=0)),
            "no model of durations": variant(policy=replace(LIVE.policy, min_duration_penalty=0)),
            "no early announcement": variant(policy=replace(LIVE.policy, sure=0)),
            "no key head": variant(key=replace(LIVE.key, head_weight=0)),
        }
        | {f"beam of {n}": variant(pruning=replace(LIVE.pruning, max_active=n)) for n in (4, 16, 128, 512)}
    )


def print_calibration(trial: str, results: list[Result], kind: str) -> None:
    confidence, right = scoring.confidences([r for r in results if (r.chords if kind == "chord" else r.keys)], kind).T
    if not len(right):
        return
    tenth = np.minimum(9, (10 * confidence).astype(int))
    groups = [tenth == n for n in np.unique(tenth)]
    error = sum(abs((confidence - right)[group].sum()) for group in groups) / len(right)
    rows = [(f"{confidence[g].mean():.2f}", f"{right[g].mean():.2f}", int(g.sum())) for g in groups]
    title = f"Calibration of {kind}s, {trial}: expected error {error:.3f}"
    table(title, ("mean confidence", "share right", "events"), rows)


def print_detuning(results: dict[str, list[Result]]) -> None:
    """A recording that is already off pitch is pushed past the quarter tone, where the next name is right."""
    true = [abs(result.tuning_cents) <= 7 for result in results["200 ms"]]
    names = ("200 ms", "+40 cents", "-40 cents")
    row = [scoring.summary(list(compress(results[name], true)))["majmin"] for name in names]
    table(f"majmin of the {sum(true)} recordings within 7 cents of A = 440 Hz", names, [row])


def draw(path: Path, figures: dict[str, dict[str, float]], title: str, peers: bool) -> None:
    figure = plot.new_figure(7.5, 3.8)
    axes = figure.subplots()
    names = [*(f"{ms} ms" for ms in LATENCIES), "offline"]
    for measure, label, shown in (
        ("majmin", "where the chord is placed", names),
        ("heard", "what a receiver has", names[:-1]),
    ):
        axes.plot(shown, [figures[name][measure] for name in shown], "o-", label=f"{label} ({measure})")
    for peer, score in PEERS.items() if peers else ():
        axes.axhline(score, color="grey", linestyle=":")
        axes.text(
            len(names) - 1,
            score + (0.1 if score == max(PEERS.values()) else -1.6),
            peer,
            ha="right",
            va="bottom",
            color="grey",
            fontsize=9,
        )
    axes.set(title=title, xlabel="--latency", ylabel="major/minor chords right, % of time")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower left")
    plot.save(figure, path)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="audio files with NAME.chords.lab, NAME.keys.lab or both")
    parser.add_argument("--quick", action="store_true", help="only 200 ms and offline")
    parser.add_argument("--also", nargs="+", choices=trials(), default=(), metavar="TRIAL", help="with --quick")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw accuracy against latency")
    parser.add_argument("--peers", action="store_true", help="mark the peers' scores on the Beatles set in the plot")
    arguments = parser.parse_args()
    chosen = {
        name: trial for name, trial in trials().items() if not arguments.quick or name in (*QUICK, *arguments.also)
    }
    results = run(arguments.folder, chosen)
    figures = {name: scoring.summary(found) for name, found in results.items()}
    seconds = sum((result.chords or result.keys)[-1][1] for result in results["200 ms"])
    rows = [
        (name, *(f"{value:.2f}" for value in row.values()), round(seconds / sum(r.cpu_s for r in results[name])))
        for name, row in figures.items()
    ]
    table(f"{arguments.folder.name}, {seconds / 60:.0f} minutes", ("", *figures["200 ms"], "x real time"), rows)
    for trial, kind in product(filter(results.get, QUICK), ("chord", "key")):
        print_calibration(trial, results[trial], kind)
    if {"200 ms", "+40 cents", "-40 cents"} <= set(results):
        print_detuning(results)
    if arguments.plot and all(f"{ms} ms" in results for ms in LATENCIES):
        draw(
            arguments.plot, figures, f"Accuracy against latency: {len(results['offline'])} recordings", arguments.peers
        )


if __name__ == "__main__":
    main()
