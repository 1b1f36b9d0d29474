"""Where the results of `analyze` go. Every destination is decided here, before anything is written."""

import logging
import os
import stat
import sys
from argparse import Namespace
from pathlib import Path

from .. import batch
from ..errors import HarmonyError
from ..inputs import audio_file
from ..inputs.chord_file import read_corrections
from ..outputs.files import chord_track
from ..outputs.files.formats import FORMATS, Format, format_named
from ..system import wildcards
from ..system.storage import descriptor_named, is_special, prepare_folder
from . import options
from .job import Job
from .overwriting import Guard, identity, is_users_music, real

STDOUT = Path("-")
_OTHER_INPUTS = ("model", "beat_model", "chords")  # options that name a file to read
_PLOT_PATTERN = rb"Matplotlib"
# Programs that open these would fail on anything that we write.
_FOREIGN_SUFFIXES = (
    ".pdf", ".ps", ".doc", ".docx", ".odt", ".rtf", ".pages", ".xls", ".xlsx", ".ods", ".html", ".htm",
    ".png", ".jpg", ".jpeg", ".gif", ".svg", ".zip", ".mxl", ".mscz", ".sib", ".gp", ".gp5", ".npy", ".npz",
)  # fmt: skip

log = logging.getLogger(__name__)


def choose_format(arguments: Namespace) -> Format:
    """--format decides, or else the name that -o gives. A name that promises something else does not pass quietly."""
    if arguments.output and descriptor_named(arguments.output) == 1:
        arguments.output = STDOUT
    given, output = FORMATS.get(arguments.format), _named_file(arguments)
    if not output:
        return given or FORMATS["jsonl" if arguments.output_dir else "text"]
    if os.path.isdir(output):
        raise HarmonyError(f"{output} is a folder; name a file, or use --output-dir")
    named, suffix = format_named(output.name), output.suffix.lower()
    if not given:
        if not named:
            suffixes = ", ".join(form.files[0].suffixes[0] for form in FORMATS.values() if form.name != "summary")
            raise HarmonyError(f"{output} names no format; end it in one of {suffixes}, or give --format")
        return named
    own = given.files[0].suffixes[0]
    is_midi = FORMATS["midi"] in (given, named)
    if suffix in _FOREIGN_SUFFIXES or (named is FORMATS["midi"] and given is not named):
        raise HarmonyError(f"--format {given.name} does not write a {suffix} file; end the name in {own}")
    if named and named is not given and (is_midi or not (named is FORMATS["text"] or own.endswith(suffix))):
        log.warning("%s gets --format %s, though its name says %s", output, given.name, named.name)
    return given


def plan(arguments: Namespace) -> list[Job]:
    """Return a job for each input. Whatever would stop all results from being written is reported now."""
    form, folder = FORMATS[arguments.format], _folder(arguments)
    given = wildcards.expand(arguments.files) if sys.platform == "win32" else arguments.files
    paths = _inputs(given, arguments)
    read = [*paths, *(Path(name) for name in map(vars(arguments).get, _OTHER_INPUTS) if name)]
    guard = Guard(read, filter(os.path.isdir, given), folder, bool(arguments.output_dir), arguments.force)
    if form.name == "summary" and arguments.output_dir:
        arguments.output = folder / form.files[0].suffixes[0]
        if refusal := guard.refusal(arguments.output, form.files[0].pattern):
            raise HarmonyError(refusal)
    if arguments.output:
        _check_output(arguments, form, len(paths), guard)
    if arguments.plot or _has_own_files(arguments, form):
        prepare_folder(folder)
    planner = _Planner(arguments, form, folder, guard, alone=len(paths) == 1)
    stems = _stems(paths, folder)
    jobs = [planner.job(path, stems[path]) for path in paths]
    if sys.stdout is None and jobs[0].shared and arguments.output in (None, STDOUT):
        raise HarmonyError("standard output is closed; use -o or --output-dir")
    return jobs


def followed(path: Path) -> Path:
    """Return the file that a link leads to, so that the link itself is not replaced."""
    return path if is_special(path) else real(path)


def _inputs(given: list[Path], arguments: Namespace) -> list[Path]:
    """A search of a folder passes over the chord tracks that an earlier run left where this one writes."""
    folder, named = real(_folder(arguments)), set(given)
    paths = batch.find_inputs(given)
    if not paths:
        raise HarmonyError("nothing to analyse; name an audio or MIDI file")

    def is_result(path: Path) -> bool:
        return path not in named and real(path.parent) == folder and chord_track.is_ours(path)

    writes_there = arguments.output_dir or arguments.format == "midi"
    return [path for path in paths if not (writes_there and is_result(path))] or paths


def _stems(paths: list[Path], folder: Path) -> dict[Path, str]:
    """An input in the output folder has first claim to its name, so that the results beside it are its own."""
    place = real(folder)
    ranked = sorted(paths, key=lambda path: real(path.parent) != place)
    return dict(zip(ranked, batch.unique_stems(ranked), strict=True))


def _named_file(arguments: Namespace) -> Path | None:
    """Return what -o names, unless that is a stream."""
    output = arguments.output
    return None if output in (None, STDOUT) or is_special(output) or descriptor_named(output) is not None else output


def _folder(arguments: Namespace) -> Path:
    output = _named_file(arguments)
    return output.parent if output else arguments.output_dir or Path()


def _has_own_files(arguments: Namespace, form: Format) -> bool:
    return not arguments.output and bool(arguments.output_dir or not form.printed)


def _check_output(arguments: Namespace, form: Format, inputs: int, guard: Guard) -> None:
    output = arguments.output
    if not form.printed and inputs > 1:
        raise HarmonyError(f"-o takes the {form.name} of one input, but there are {inputs}; use --output-dir")
    if output == STDOUT:
        if form.name == "midi" and sys.stdout and sys.stdout.isatty():
            raise HarmonyError("MIDI cannot be shown on a terminal; name a file, as in -o chords.mid")
    elif guard.is_input(output) and not is_special(output):
        raise HarmonyError(f"{output} is an input, and is never overwritten; give -o another name")
    elif _named_file(arguments):
        if output.suffix.lower() in audio_file.SUFFIXES:
            raise HarmonyError(f"{output} is the name of a recording; give -o another, and name inputs without -o")
        if not arguments.force and is_users_music(output):
            raise HarmonyError(f"{output} holds music that rtharmony did not write; give -o another name, or --force")
        prepare_folder(followed(output).parent)


class _Planner:
    """Names each input's files, and sees that no two results get the same one."""

    def __init__(self, arguments: Namespace, form: Format, folder: Path, guard: Guard, alone: bool) -> None:
        self._arguments, self._form, self._folder, self._guard, self._alone = arguments, form, folder, guard, alone
        self._settings = options.analysis(arguments) | {"model": arguments.model, "offline": arguments.offline}
        self._settings |= {"start_s": arguments.start, "duration_s": arguments.duration}
        if arguments.chords and not alone:
            raise HarmonyError("--chords holds the chords of one song; give one input")
        self._chords = read_corrections(arguments.chords, arguments.transpose) if arguments.chords else []
        self._taken: set[str] = set()  # names in the folder, in any letter case
        has_files = _has_own_files(arguments, form)
        self._files = [f for f in form.files if has_files and (not f.needs or self._settings.get(f.needs))]
        self._shared = None if has_files else form.file_named(arguments.output.name if arguments.output else "")
        if has_files and not arguments.output_dir and _stdout_is_empty_file():
            if alone:  # `> x.mid` asks for the result there, while `> log` counts on the usual files
                self._shared = form.files[0]
            else:
                log.warning("standard output stays empty, because each input has a file of its own")

    def job(self, path: Path, stem: str) -> Job:
        arguments, guard, output = self._arguments, self._guard, _named_file(self._arguments)
        targets = {self._free(stem, file.suffixes[0]): file for file in self._files}
        if self._shared:
            targets = {t: f for t, f in targets.items() if not guard.refusal(t, f.pattern) and not _is_stdout(t)}
        plot = self._free(output.stem if output and self._alone else stem, ".png") if arguments.plot else None
        patterns = {target: file.pattern for target, file in targets.items()} | ({plot: _PLOT_PATTERN} if plot else {})
        refusal = next(filter(None, (guard.refusal(*pair) for pair in patterns.items())), None)
        names = ["standard output"] * bool(self._shared and self._files) + list(map(str, patterns))
        is_renamed = any(t.name != batch.stem_of(path) + file.suffixes[0] for t, file in targets.items())
        if names and not refusal and (is_renamed or stem != batch.stem_of(path) or not arguments.output_dir):
            log.info("%s goes to %s", audio_file.name_of(path), " and ".join(names))
        results = self._form, self._shared, targets, plot, refusal
        return Job(path, self._settings, arguments.channels, *results, arguments.capo, self._chords)

    def _free(self, stem: str, suffix: str) -> Path:
        """Return a name that no input and no other result has: song.mid, song.chords.mid, song.chords-2.mid..."""
        path, number = self._folder / (stem + suffix), 0
        while path.name.casefold() in self._taken or self._guard.is_input(path):
            number += 1
            path = self._folder / f"{stem}.chords{f'-{number}' if number > 1 else ''}{suffix}"
        self._taken.add(path.name.casefold())
        return path


def _is_stdout(path: Path) -> bool:
    return identity(path) == identity(1)


def _stdout_is_empty_file() -> bool:
    """Whether the shell has just made a file for the result alone, with no messages to go in it."""
    try:
        status = os.fstat(1)
        return stat.S_ISREG(status.st_mode) and not status.st_size and not os.path.samestat(status, os.fstat(2))
    except OSError:
        return False
