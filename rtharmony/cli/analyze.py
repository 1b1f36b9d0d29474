"""Analyse audio or MIDI files, as fast as they can be read."""

import logging
import os
import re
import sys
import time
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from ..errors import HarmonyError
from ..outputs.files.formats import FORMATS
from ..system.names import printable
from . import options

if TYPE_CHECKING:
    from ..events import Event
    from .job import Job, Result

Write = Callable[[str | bytes], None]

log = logging.getLogger(__name__)


class _NoResultError(Exception):
    """Every input has failed, so an earlier result stays as it is."""


def _time(text: str) -> float:
    """Read seconds, M:SS or H:MM:SS."""
    if not re.fullmatch(r"\d{1,9}(:[0-5]?\d){0,2}(\.\d*)?|\.\d+", text):
        raise ArgumentTypeError(f"{text!r} is not a time such as 90, 1:30 or 1:02:03.5")
    return sum(float(field) * 60**place for place, field in enumerate(reversed(text.split(":"))))


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=options.file_or_dash, metavar="FILE", help="files, folders, or - for standard input"
    )
    options.add_analysis(parser)
    options.add_channels(parser)
    parser.add_argument("--offline", action="store_true", help="decide from the end of the file; the most accurate")
    parser.add_argument(
        "--start", type=_time, metavar="TIME", help="begin here, as in 90 or 1:30; times stay the file's"
    )
    parser.add_argument("--duration", type=_time, metavar="TIME", help="analyse only this much")
    parser.add_argument(
        "--format",
        choices=FORMATS,
        help="default text, or what -o names, or jsonl with --output-dir; a chart or summary implies --offline",
    )
    options.add_capo(parser)
    parser.add_argument(
        "--chords", type=Path, metavar="FILE.lab", help="use these chords for the analysed ones; implies --offline"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "-o", "--output", type=options.file_or_dash, metavar="FILE", help="write this one file; - is standard output"
    )
    where.add_argument("--output-dir", type=Path, metavar="DIR", help="write NAME.jsonl and so on for each file")
    parser.add_argument("--plot", action="store_true", help="also draw NAME.png")
    parser.add_argument("--jobs", type=options.count, default=1, metavar="N", help="files to analyse at once")
    parser.add_argument("--force", action="store_true", help="overwrite files that may be your own, but no input")


def _check_options(arguments: Namespace) -> None:
    """Report a bad option once, not for every file."""
    from ..analyzer import Analyzer
    from ..beats.options import KEYWORDS, beat_options
    from ..decoding.reporter import check_label_options
    from ..features.blocks import LOWEST_RATE
    from ..form.prediction.follower import check_foresee
    from ..inputs.part import Part
    from ..models import MIDI_MODELS, catalogue
    from ..outputs.files.plot import require_matplotlib

    form = FORMATS[arguments.format]
    if "offline" in form.implies and arguments.latency:
        raise HarmonyError(f"--format {form.name} is made from the whole file; leave out --latency")
    if arguments.capo and not form.charted:
        charts = ", ".join(name for name, each in FORMATS.items() if each.charted)
        raise HarmonyError(f"--capo is for charts ({charts}); for {form.name}, use --transpose")
    if arguments.chords and arguments.latency:
        raise HarmonyError("--chords replaces the chords of the whole file; leave out --latency")
    arguments.offline |= bool(arguments.chords)
    named = form.file_named(arguments.output.name).needs if arguments.output else ""
    for option in filter(None, (*form.implies, named)):
        setattr(arguments, option, True)
    arguments.offline |= named == "sections"
    check_foresee(arguments.foresee, arguments.offline)
    if arguments.offline and arguments.beat_lead:
        raise HarmonyError("offline, beats are not sent ahead; leave out --beat-lead")
    asked = {name: value for name, value in options.analysis(arguments).items() if name in KEYWORDS}
    beat_options(offline=arguments.offline, **asked)
    Part.of(arguments.start, arguments.duration)
    if arguments.offline and arguments.latency:
        raise HarmonyError("--offline has no latency; leave out one of --offline and --latency")
    if catalogue.find(arguments.model)[0] not in MIDI_MODELS if arguments.model else arguments.tuning:
        Analyzer(LOWEST_RATE, offline=arguments.offline, **options.analysis(arguments))
    check_label_options(arguments.key, arguments.vocabulary, arguments.transpose)
    if arguments.plot:
        require_matplotlib()


@contextmanager
def _progress(total: int, wanted: bool) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the files done so far. The bar appears only once the work has taken a while."""
    started, bar = time.perf_counter(), None

    def update(done: float) -> None:
        nonlocal bar
        if bar is None and wanted and time.perf_counter() - started > 0.5:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty())
            bar.add_task("Analysing", total=total)
            bar.start()
        if bar:
            bar.update(bar.task_ids[0], completed=done)

    try:
        yield update
    finally:
        if bar:
            bar.stop()


def run(arguments: Namespace) -> int:
    from ..system.workers import unwinding_on_stop
    from . import destinations

    arguments.format = destinations.choose_format(arguments).name
    _check_options(arguments)
    jobs = destinations.plan(arguments)
    with unwinding_on_stop(), suppress(_NoResultError), _shared_output(arguments) as write:
        if (failed := _work(jobs, arguments, write)) == len(jobs):
            raise _NoResultError
    return int(failed > 0)


@contextmanager
def _shared_output(arguments: Namespace) -> Iterator[Write]:
    """Yield a function that writes to standard output, or to what -o names."""
    from ..system.storage import descriptor_named, replacing
    from .destinations import STDOUT, followed

    if arguments.output in (None, STDOUT):
        yield _print
    elif (descriptor := descriptor_named(arguments.output)) is not None:
        try:
            with open(descriptor, "wb", closefd=False) as file:
                yield partial(_write, file)
        except OSError as error:
            raise HarmonyError(f"{arguments.output}: {error.strerror}") from None
    else:
        with replacing(followed(arguments.output)) as temporary, temporary.open("wb") as file:
            yield partial(_write, file)


def _write(file: BinaryIO, content: str | bytes) -> None:
    file.write(content.encode() if isinstance(content, str) else content)


def _print(content: str | bytes) -> None:
    """Look stdout up each time, because the progress bar replaces it. The input may never end, hence the flush."""
    try:
        if isinstance(content, str):
            print(content, end="", flush=True)
        else:
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python complains again as it exits
        raise HarmonyError(f"standard output: {error.strerror}") from None


def _work(jobs: list["Job"], arguments: Namespace, write: Write) -> int:
    """Run the jobs, write what goes to no file of its own, and return how many jobs failed."""
    from ..outputs.files import lines, summary

    form = jobs[0].form.name
    names_files = len(jobs) > 1 or form == "summary"
    width = max(len("file"), *(len(printable(str(job.path))) for job in jobs)) if names_files else 0
    as_csv = bool(arguments.output and arguments.output.suffix.lower() == ".csv")
    header = summary.header(as_csv, width) if form == "summary" else lines.header(form, width)
    done = failed = 0
    with _progress(len(jobs), bool(sys.stdout and sys.stderr and sys.stderr.isatty())) as update:

        def report(events: Sequence["Event"], share: float) -> None:
            nonlocal header
            if events:
                name = str(jobs[done].path) if len(jobs) > 1 else None
                write(header + "".join(lines.line(event, form, name, width) for event in events))
                header = ""
            update(done + share)

        with closing(_results(jobs, arguments.jobs, report)) as results:
            for result in results:
                report(result.events, 1)
                if result.summary:
                    write(header + summary.row(str(jobs[done].path), result.summary, as_csv, width))
                    header = ""
                elif result.document and jobs[done].form.printed:
                    write(("\n" if done > failed else "") + result.document.decode())
                elif result.document:
                    write(result.document)
                done += 1
                if result.error:
                    failed += 1
                    log.error("%s", result.error)
    if header and failed < len(jobs) and jobs[0].shared:
        write(header)
    return failed


def _results(
    jobs: list["Job"], workers: int, report: Callable[[Sequence["Event"], float], None]
) -> Generator["Result", None, None]:
    """Run the jobs, here or in other processes, and yield their results in order."""
    from ..inputs.audio_file import STDIN
    from ..system.workers import Lost, each_in_a_worker
    from .job import Job, Result

    if min(workers, len(jobs)) == 1 or any(job.path == STDIN for job in jobs):
        yield from (job.run(report) for job in jobs)
        return
    with closing(each_in_a_worker(Job.run, jobs, workers, Job.tidy)) as outcomes:
        for job, outcome in zip(jobs, outcomes, strict=True):
            if isinstance(outcome, Lost):
                how = f"by signal {-outcome.status}" if outcome.status < 0 else f"with status {outcome.status}"
                yield Result(error=f"{job.path}: its worker was ended {how}; if memory ran out, use fewer --jobs")
            else:
                yield outcome
