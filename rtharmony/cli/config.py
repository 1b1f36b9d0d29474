"""--config and --save-config: joining a saved set-up to the command line, which wins."""

import logging
import os
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from ..errors import HarmonyError
from ..models import AUDIO_MODELS, MIDI_MODELS
from ..system import advice
from . import config_file, options
from .config_file import ConfigFile, Uses, key_of
from .parser import Parser

# Each kind of input, with the options that describe it and would be wrong for another kind.
_INPUTS = {
    "device": {"channels"},
    "input": {"channels", "play", "output-device", "rate", "pcm", "pcm-channels"},
    "midi-in": set(),
    "plugin": {"channels"},
}
# An option on the command line also overrules these in the file.
_OVERRULES = {"osc": {"no-osc"}, "bpm": {"bpm-range"}, "bpm-range": {"bpm"}, "midi-in": {"record", "tuning"}}

log = logging.getLogger(__name__)

Options = dict[Action, Uses]
Check = Callable[[Namespace], None]  # raises HarmonyError for options that cannot work, and opens nothing


def add_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("saved set-ups")
    group.add_argument("--config", type=Path, metavar="FILE", help="take options from this file; the command line wins")
    group.add_argument("--save-config", type=Path, metavar="FILE", help="check the options, save them here, and exit")
    group.add_argument("--without", action="append", metavar="KEY", help="ignore this key of --config; repeatable")
    parser.set_defaults(parser=parser)


def load(arguments: Namespace, check: Check) -> Namespace:
    """Return the arguments with those of --config added."""
    if not arguments.config:
        return _joined(arguments, _kept(arguments, None))
    file = ConfigFile(arguments.config, arguments.parser)
    kept = _kept(arguments, file)
    if problem := _problem(_joined(arguments, kept), check):
        for action in reversed(kept):  # the line to blame is one without which the problem goes
            others = {other: uses for other, uses in kept.items() if other is not action}
            if _problem(_joined(arguments, others), check) != problem:
                raise file.mistake(key_of(action), problem)
        raise HarmonyError(problem)
    return _joined(arguments, kept)


def save(arguments: Namespace, check: Check) -> None:
    """Write the options of --config and of the command line to --save-config."""
    parser, path = arguments.parser, arguments.save_config
    loaded = load(arguments, check)
    check(loaded)
    given = _kept(arguments, ConfigFile(arguments.config, parser) if arguments.config else None) | parser.typed
    saved = {action: given[action] for action in config_file.actions_by_key(parser).values() if action in given}
    folder = Path(os.path.abspath(path)).parent
    config_file.write(path, _with_paths(saved, lambda name: _as_seen_from(folder, name)), parser)
    if loaded.device and loaded.device.isdecimal():
        log.warning("device numbers change as devices come and go; part of the name is safer than %s", loaded.device)
    log.info("saved; start it with `%s`", advice.command("live", "--config", path))


def _kept(arguments: Namespace, file: ConfigFile | None) -> Options:
    """Return those of the file's options that the command line leaves in force."""
    parser: Parser = arguments.parser
    if file is None:
        if arguments.without:
            raise HarmonyError("--without leaves out a key of a set-up; name one with --config FILE")
        return {}
    for key in arguments.without or ():
        if config_file.usual_key(key) not in config_file.actions_by_key(parser):
            raise HarmonyError(f"--without: {config_file.no_such_key(key, parser)}")
    typed = set(map(key_of, parser.typed))
    dropped = typed.union(map(config_file.usual_key, arguments.without or ()), *(_OVERRULES.get(k, ()) for k in typed))
    if typed_inputs := typed & _INPUTS.keys():
        saved_inputs = _INPUTS.keys() & map(key_of, file.uses) or {"device"}
        for replaced in saved_inputs - typed_inputs:
            dropped |= {replaced, *_INPUTS[replaced]}
    kept = {action: uses for action, uses in file.uses.items() if key_of(action) not in dropped}
    return _with_paths(kept, lambda name: os.path.join(file.path.parent, os.path.expanduser(name)))


def _joined(arguments: Namespace, saved: Options) -> Namespace:
    parser, joined = arguments.parser, Namespace(**vars(arguments))
    for action, uses in saved.items():
        for words in uses:
            action(parser, joined, parser.value_of(action, words), action.option_strings[-1])
    return joined


def _problem(arguments: Namespace, check: Check) -> str | None:
    """Warnings are held back, because the run gives them again."""
    logging.disable(logging.WARNING)
    try:
        check(arguments)
    except HarmonyError as error:
        return str(error)
    finally:
        logging.disable(logging.NOTSET)
    return None


def _with_paths(given: Options, move: Callable[[str], str]) -> Options:
    """Pass the name of every file among the options through `move`."""

    def moved(action: Action, word: str) -> str:
        name = _file_in(action, word)
        return move(name) + word.removeprefix(name) if name else word

    return {action: [[moved(action, word) for word in words] for words in uses] for action, uses in given.items()}


def _file_in(action: Action, word: str) -> str:
    """Return the start of an option's value that names a file, if any does."""
    from ..outputs.osc.profiles import shipped_names

    key = key_of(action)
    if key in ("osc", "osc-profile"):
        name = word if key == "osc-profile" or word.lower().endswith(".toml") else word.rpartition("@")[0]
        return "" if name in shipped_names() else name
    if key == "model":
        return "" if word in (*AUDIO_MODELS, *MIDI_MODELS) else word
    is_file = action.type in (Path, options.file_or_dash) or action.metavar == "FILE"
    return word if is_file and word != "-" else ""


def _as_seen_from(folder: Path, name: str) -> str:
    """A file in the set-up's folder keeps a relative name, so that the folder can be moved."""
    path = Path(os.path.abspath(name))
    if not path.is_relative_to(folder):
        return str(path)
    relative = path.relative_to(folder).as_posix()
    return relative if path.suffix and not relative.startswith("~") else f"./{relative}"  # a bare word may be a name
