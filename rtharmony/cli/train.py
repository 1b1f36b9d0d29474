"""Fit models, from the corpora or from your own labelled audio."""

import logging
import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from ..errors import HarmonyError
from ..system import advice
from . import options

KINDS = ("pauwels", "breve", "lee-slaney", "clavier", "beats", "form", "progressions", "stage")
FULL_RUN, FINE_TUNING = (160, 30_000), (4, 600)  # hours of synthetic audio, steps
KEY_STEPS = 1700
CLAVIER_RUN = (90, 15_000)  # hours of sequenced notes, steps
BEATS_RUN = (30, 7500)  # hours of grooves, steps
FORM_RUN = (0, 8000)  # nothing is synthesised
PROGRESSIONS_RUN = (0, 10_000)

log = logging.getLogger(__name__)


def _or_zero(read: Callable[[str], float]) -> Callable[[str], float]:
    return lambda text: 0 if text == "0" else read(text)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--output", type=Path, required=True, metavar="DIR", help="where NAME.npz goes for each model")
    parser.add_argument("--data", type=Path, metavar="DIR", help="the corpora; without them, stage is fine-tuned")
    parser.add_argument(
        "--audio", type=Path, metavar="DIR", help="your own recordings, each with a NAME.lab; beats need no labels"
    )
    parser.add_argument("--only", choices=KINDS, action="append", help="fit just this model; repeatable")
    parser.add_argument("--start-from", metavar="MODEL", help="fine-tune this stage model; the default without --data")
    parser.add_argument(
        "--hours", type=_or_zero(options.positive),
        help=f"of audio to synthesise (default {FULL_RUN[0]}, or {FINE_TUNING[0]} to fine-tune)",
    )  # fmt: skip
    parser.add_argument("--steps", type=options.count, help=f"default {FULL_RUN[1]}, or {FINE_TUNING[1]} to fine-tune")
    parser.add_argument(
        "--key-steps", type=_or_zero(options.count), metavar="STEPS",
        help=f"of the key scorer, which needs --data (default {KEY_STEPS}, or 0 to fine-tune)",
    )  # fmt: skip
    parser.add_argument(
        "--keep", type=_or_zero(options.positive), default=0, metavar="SHARE",
        help="blend this share of the starting weights into a fine-tuned network (default 0); "
        "with --data and --audio alone, those weights are first trained from nothing",
    )  # fmt: skip
    parser.add_argument("--seed", type=_or_zero(options.count), default=0, help="default 0")
    parser.add_argument("--jobs", type=options.count, default=os.cpu_count() or 1, help="processes for synthesis")
    parser.add_argument(
        "--work", type=Path, default=Path("rtharmony-training"), metavar="DIR",
        help="keeps samples, features and checkpoints for resuming (default rtharmony-training)",
    )  # fmt: skip
    parser.add_argument(
        "--sound-fonts", type=Path, default=Path("/usr/share/sounds"), metavar="DIR", help="their folder"
    )


def _check(arguments: Namespace) -> None:
    """Find the user's mistakes before asking for PyTorch, which is a long download."""
    if not arguments.data and not arguments.audio:
        raise HarmonyError("nothing to learn from; give --data, --audio or both (see docs/training.md)")
    for flag, folder in (("--data", arguments.data), ("--audio", arguments.audio)):
        if folder and not folder.is_dir():
            raise HarmonyError(f"{flag} needs a folder, and {folder} is {'a file' if folder.exists() else 'not there'}")
    for flag, folder in (("--output", arguments.output), ("--work", arguments.work)):
        if folder.exists() and not folder.is_dir():
            raise HarmonyError(f"{flag} needs a folder, and {folder} is a file")
    if arguments.key_steps and not arguments.data:
        raise HarmonyError("the key scorer learns from the corpora; give --data, or leave out --key-steps")
    if arguments.keep >= 1 or (arguments.keep and not arguments.audio and not arguments.start_from):
        raise HarmonyError("--keep needs a share below 1, and --start-from or --audio to fine-tune with")

    from ..training.recipe import check_inputs

    needs_labels = arguments.only != ["beats"]
    check_inputs(arguments.data, arguments.audio if needs_labels else None, arguments.start_from)


def run(arguments: Namespace) -> int:
    _check(arguments)
    kinds = arguments.only or (["stage"] if arguments.audio or arguments.start_from else KINDS)
    networks = [kind for kind in kinds if kind in ("stage", "clavier", "beats", "form", "progressions")]
    if networks and not find_spec("torch"):
        raise HarmonyError(f"fitting {networks[-1]} needs PyTorch; install it with `{advice.pip_install('torch')}`")
    arguments.output.mkdir(parents=True, exist_ok=True)

    from ..training.memory import keep_freed_memory
    from ..training.recipe import Recipe

    keep_freed_memory()
    start_from = arguments.start_from or (None if arguments.data else "stage")
    hours, steps = FINE_TUNING if start_from else FULL_RUN
    key_steps = 0 if start_from else KEY_STEPS
    recipe = Recipe(
        arguments.data, arguments.work, arguments.sound_fonts, arguments.audio, start_from,
        hours if arguments.hours is None else arguments.hours, arguments.steps or steps, arguments.seed, arguments.jobs,
        arguments.keep, key_steps if arguments.key_steps is None else arguments.key_steps,
    )  # fmt: skip
    runs = {"clavier": CLAVIER_RUN, "beats": BEATS_RUN, "form": FORM_RUN, "progressions": PROGRESSIONS_RUN}
    recipes = {
        kind: replace(recipe, hours=arguments.hours or hours, steps=arguments.steps or steps)
        for kind, (hours, steps) in runs.items()
    }
    for kind in kinds:
        recipes.get(kind, recipe).make(kind, path := arguments.output / f"{kind}.npz")
        if flag := {"form": "--sections", "progressions": "--foresee"}.get(kind):
            log.info("wrote %s; %s reads the file of that name in rtharmony/models/params", path, flag)
        else:
            log.info("wrote %s; use it with %s %s", path, "--beat-model" if kind == "beats" else "--model", path)
    return 0
