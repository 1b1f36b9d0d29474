"""Where the results of `analyze` go, and which files they may replace."""

import logging
import os
import stat
import sys
from argparse import Namespace
from pathlib import Path

from .. import batch
from ..errors import HarmonyError
from ..inputs import audio_file
from ..outputs.files.writers import BEATS_SUFFIX, STDOUT, SUFFIXES
from ..system import wildcards
from ..system.storage import is_special, prepare_folder
from . import options

_WHOLE_FORMS = ("lab", "midi")  # each is a file about one input; the others are lines that several can share
_FORM_OF_SUFFIX = {
    ".txt": "text", ".jsonl": "jsonl", ".ndjson": "jsonl", ".csv": "csv", ".lab": "lab", BEATS_SUFFIX: "lab",
    ".mid": "midi", ".midi": "midi",
}  # fmt: skip

log = logging.getLogger(__name__)


def plan(arguments: Namespace) -> list[batch.Job]:
    """Return a job for each input. Whatever would stop the results from being written is reported now."""
    paths = batch.find_inputs(wildcards.expand(arguments.files) if sys.platform == "win32" else arguments.files)
    if not paths:
        raise HarmonyError("nothing to analyse; name an audio or MIDI file")
    if arguments.output == Path("/dev/stdout"):
        arguments.output = STDOUT
    form = _form(arguments)
    if form == "summary" and arguments.output_dir:
        prepare_folder(arguments.output_dir)
        arguments.output = arguments.output_dir / "summary.csv"
        if not arguments.force and arguments.output.exists() and _holds_an_input(arguments.output_dir, paths):
            raise HarmonyError(f"{arguments.output} exists and may be your own work; give another folder, or --force")
    if arguments.output and arguments.output.suffix.lower() == BEATS_SUFFIX:
        arguments.beats = True
    if arguments.output:
        _check_output(arguments.output, form, paths)
    elif arguments.output_dir or form in _WHOLE_FORMS:
        prepare_folder(_folder(arguments))
    if arguments.plot:
        prepare_folder(_folder(arguments))
    settings = options.analysis(arguments) | {"model": arguments.model, "offline": arguments.offline}
    inputs = {followed(path) for path in paths}
    jobs = []
    for path, stem in zip(paths, batch.unique_stems(paths), strict=True):
        targets, plot, protected = _files_for(path, stem, form, arguments, inputs)
        jobs.append(batch.Job(path, settings, arguments.channels, form, targets, plot, protected))
    if sys.stdout is None and (STDOUT in jobs[0].targets or not (jobs[0].targets or _named_output(arguments))):
        raise HarmonyError("standard output is closed; use -o or --output-dir")
    return jobs


def followed(path: Path) -> Path:
    """Return the file that a link leads to, so that the link itself is not replaced."""
    return path if path == STDOUT or is_special(path) else Path(os.path.realpath(path))


def _holds_an_input(folder: Path, paths: list[Path]) -> bool:
    return any(followed(path).parent == followed(folder) for path in paths)


def _named_output(arguments: Namespace) -> Path | None:
    return None if arguments.output == STDOUT else arguments.output


def _folder(arguments: Namespace) -> Path:
    output = _named_output(arguments)
    return output.parent if output and not is_special(output) else arguments.output_dir or Path()


def _form(arguments: Namespace) -> str:
    output = _named_output(arguments)
    if output and output.is_dir():
        raise HarmonyError(f"{output} is a folder; name a file, or use --output-dir")
    if arguments.format:
        return arguments.format
    if not output or is_special(output):
        return "jsonl" if arguments.output_dir else "text"
    if output.suffix.lower() not in _FORM_OF_SUFFIX:
        raise HarmonyError(f"{output} names no format; end it in .txt, .jsonl, .csv, .lab or .mid, or give --format")
    return _FORM_OF_SUFFIX[output.suffix.lower()]


def _check_output(output: Path, form: str, paths: list[Path]) -> None:
    if form in _WHOLE_FORMS and len(paths) > 1:
        raise HarmonyError(f"-o takes the {form} of one input, but there are {len(paths)}; use --output-dir")
    if output == STDOUT:
        if form == "midi" and sys.stdout and sys.stdout.isatty():
            raise HarmonyError("MIDI cannot be shown on a terminal; name a file, as in -o chords.mid")
    elif not is_special(output):
        if output.exists() and any(_is_same_file(path, output, descriptor=0) for path in paths):
            raise HarmonyError(f"{output} is an input, and is never overwritten; give -o another name")
        if output.suffix.lower() in audio_file.SUFFIXES:
            raise HarmonyError(f"{output} is the name of a recording; give -o another, and name inputs without -o")
        prepare_folder(followed(output).parent)


def _is_same_file(path: Path, other: Path, descriptor: int) -> bool:
    """A `path` of - stands for the descriptor."""
    try:
        return os.path.samestat(os.stat(descriptor if path == STDOUT else path), other.stat())
    except OSError:
        return False


def _files_for(
    path: Path, stem: str, form: str, arguments: Namespace, inputs: set[Path]
) -> tuple[list[Path], Path | None, list[Path]]:
    """Return an input's targets, its plot, and those of them that must not exist yet."""
    folder, output = _folder(arguments), _named_output(arguments)
    plot = folder / f"{output.stem if output and len(inputs) == 1 else stem}.png" if arguments.plot else None
    targets = []
    if not arguments.output and (arguments.output_dir or form in _WHOLE_FORMS):
        targets = [folder / (stem + suffix) for suffix in SUFFIXES[form]]
        if form == "lab" and options.wants_beats(arguments):
            targets.append(folder / (stem + BEATS_SUFFIX))
        targets = [t.with_suffix(".chords" + t.suffix) if followed(t) in inputs else t for t in targets]
    # Beside the music, a .lab, .mid, .txt or .png of the same name may be someone's labels, score, lyrics or cover.
    at_risk = not arguments.force and (not arguments.output_dir or followed(folder) == followed(path).parent)
    if targets and not arguments.output_dir and _stdout_is_empty_file():
        if len(inputs) == 1:  # `> x.mid` asks for the result there, while `> log` counts on the usual files
            usual = [t for t in targets if not (at_risk and t.exists()) and not _is_same_file(STDOUT, t, descriptor=1)]
            targets = [STDOUT, *usual]
        else:
            log.warning("standard output stays empty, because each input has a file of its own")
    written = [*targets, *filter(None, [plot])]
    if written and (stem != batch.stem_of(path) or not arguments.output_dir):
        names = ("standard output" if target == STDOUT else str(target) for target in written)
        log.info("%s goes to %s", audio_file.name_of(path), " and ".join(names))
    protected = [target for target in written if at_risk and target != STDOUT and target.suffix != ".jsonl"]
    if arguments.output and form in _WHOLE_FORMS:
        targets = [followed(arguments.output)]
    return targets, plot, protected


def _stdout_is_empty_file() -> bool:
    """Whether the shell has just made a file for the result alone, with no messages to go in it."""
    try:
        status = os.fstat(1)
        return stat.S_ISREG(status.st_mode) and not status.st_size and not os.path.samestat(status, os.fstat(2))
    except OSError:
        return False
