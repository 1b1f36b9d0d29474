"""Fit models, from the corpora or from your own labelled audio."""

import logging
import os
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from ..errors import HarmonyError
from ..system import advice
from . import options

KINDS = ("pauwels", "breve", "lee-slaney", "clavier", "beats", "stage")
FULL_RUN, FINE_TUNING = (160, 30_000), (4, 600)  # hours of synthetic audio, steps
CLAVIER_RUN = (55, 5600)  # hours of sequenced notes, steps
BEATS_RUN = (12, 5000)  # hours of grooves, steps

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--output", type=Path, required=True, metavar="DIR", help="where NAME.npz goes for each model")
    parser.add_argument("--data", type=Path, metavar="DIR", help="the corpora; without them, stage is fine-tuned")
    parser.add_argument("--audio", type=Path, metavar="DIR", help="your own recordings, each with a NAME.lab")
    parser.add_argument("--only", choices=KINDS, action="append", help="fit just this model; repeatable")
    parser.add_argument("--start-from", metavar="MODEL", help="fine-tune this stage model; the default without --data")
    parser.add_argument(
        "--hours", type=lambda text: 0 if text == "0" else options.positive(text),
        help=f"of audio to synthesise (default {FULL_RUN[0]}, or {FINE_TUNING[0]} to fine-tune)",
    )  # fmt: skip
    parser.add_argument("--steps", type=options.count, help=f"default {FULL_RUN[1]}, or {FINE_TUNING[1]} to fine-tune")
    parser.add_argument(
        "--seed", type=lambda text: 0 if text == "0" else options.count(text), default=0, help="default 0"
    )
    parser.add_argument("--jobs", type=options.count, default=os.cpu_count() or 1, help="processes for synthesis")
    parser.add_argument(
        "--work", type=Path, default=Path("rtharmony-training"), metavar="DIR",
        help="keeps samples, features and checkpoints for resuming (default rtharmony-training)",
    )  # fmt: skip
    parser.add_argument(
        "--sound-fonts", type=Path, default=Path("/usr/share/sounds"), metavar="DIR", help="their folder"
    )


def run(arguments: Namespace) -> int:
    if not arguments.data and not arguments.audio:
        raise HarmonyError("nothing to learn from; give --data, --audio or both (see docs/training.md)")
    kinds = arguments.only or (["stage"] if arguments.audio or arguments.start_from else KINDS)
    if (networks := [kind for kind in kinds if kind in ("stage", "clavier", "beats")]) and not find_spec("torch"):
        raise HarmonyError(f"fitting {networks[-1]} needs PyTorch; install it with `{advice.pip_install('torch')}`")
    arguments.output.mkdir(parents=True, exist_ok=True)

    from ..training.recipe import Recipe

    start_from = arguments.start_from or (None if arguments.data else "stage")
    hours, steps = FINE_TUNING if start_from else FULL_RUN
    recipe = Recipe(
        arguments.data, arguments.work, arguments.sound_fonts, arguments.audio, start_from,
        hours if arguments.hours is None else arguments.hours, arguments.steps or steps, arguments.seed, arguments.jobs,
    )  # fmt: skip
    recipes = {
        kind: replace(recipe, hours=arguments.hours or hours, steps=arguments.steps or steps)
        for kind, (hours, steps) in (("clavier", CLAVIER_RUN), ("beats", BEATS_RUN))
    }
    for kind in kinds:
        recipes.get(kind, recipe).make(kind, path := arguments.output / f"{kind}.npz")
        if kind == "beats":
            log.info("wrote %s; --beats reads the file of that name in rtharmony/models/params", path)
        else:
            log.info("wrote %s; use it with --model %s", path, path)
    return 0
