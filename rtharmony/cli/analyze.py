"""Analyse audio or MIDI files, as fast as they can be read."""

import logging
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import HarmonyError
from ..system.names import printable
from . import options

if TYPE_CHECKING:
    from ..batch import Job, Result
    from ..events import Event

log = logging.getLogger(__name__)


class _NoResultError(Exception):
    """Every input has failed, so an earlier result stays as it is."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=options.file_or_dash, metavar="FILE", help="files, folders, or - for standard input"
    )
    options.add_analysis(parser)
    options.add_channels(parser)
    parser.add_argument("--offline", action="store_true", help="decide from the end of the file; the most accurate")
    parser.add_argument(
        "--format",
        choices=("text", "jsonl", "csv", "lab", "midi", "sheet", "summary"),
        help="default text, or what -o names, or jsonl with --output-dir; sheet and summary imply --offline --beats",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "-o", "--output", type=options.file_or_dash, metavar="FILE", help="write this one file; - is standard output"
    )
    where.add_argument("--output-dir", type=Path, metavar="DIR", help="write NAME.jsonl and so on for each file")
    parser.add_argument("--plot", action="store_true", help="also draw NAME.png")
    parser.add_argument("--jobs", type=options.count, default=1, metavar="N", help="files to analyse at once")
    parser.add_argument("--force", action="store_true", help="overwrite files beside an input or in this folder")


def _check_options(arguments: Namespace) -> None:
    """Report a bad option once, not for every file."""
    from ..analyzer import Analyzer
    from ..beats.tracker import beat_options
    from ..decoding.reporter import check_label_options
    from ..features.blocks import LOWEST_RATE
    from ..models import MIDI_MODELS, catalogue
    from ..outputs.files.plot import require_matplotlib

    if arguments.format in ("sheet", "summary"):
        if arguments.latency:
            raise HarmonyError(f"a {arguments.format} is made from the whole file; leave out --latency")
        arguments.offline = arguments.beats = True
    if arguments.offline and arguments.beat_lead:
        raise HarmonyError("offline, beats are not sent ahead; leave out --beat-lead")
    beat_options(arguments.beats, arguments.beat_lead, arguments.bpm, arguments.offline)
    if arguments.offline and arguments.latency:
        raise HarmonyError("--offline has no latency; leave out one of --offline and --latency")
    if catalogue.find(arguments.model)[0] not in MIDI_MODELS if arguments.model else arguments.tuning:
        Analyzer(LOWEST_RATE, **options.analysis(arguments))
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
    from ..inputs.audio_file import STDIN
    from ..outputs.files.writers import STDOUT
    from ..system.storage import replacing
    from . import destinations

    _check_options(arguments)
    jobs = destinations.plan(arguments)
    if jobs[0].targets:
        return int(_work(jobs, arguments, lambda text: None) > 0)
    if arguments.output in (None, STDOUT):
        # print looks stdout up each time, and the progress bar replaces it. A pipe may never end, hence the flush.
        return int(_work(jobs, arguments, partial(print, end="", flush=STDIN in arguments.files)) > 0)
    with (
        suppress(_NoResultError),
        replacing(destinations.followed(arguments.output)) as temporary,
        temporary.open("w", encoding="utf-8") as file,
    ):
        if (failed := _work(jobs, arguments, file.write)) == len(jobs):
            raise _NoResultError
    return int(failed > 0)


def _work(jobs: list["Job"], arguments: Namespace, write: Callable[[str], object]) -> int:
    """Run the jobs, write what goes to no file of its own, and return how many jobs failed."""
    from ..outputs.files import lines, summary

    form = jobs[0].form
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

        with _results(jobs, arguments.jobs, report) as results:
            for result in results:
                report(result.events, 1)
                if result.summary:
                    write(header + summary.row(str(jobs[done].path), result.summary, as_csv, width))
                    header = ""
                elif result.sheet:
                    write(f"\n{result.sheet}" if done > failed else result.sheet)
                done += 1
                if result.error:
                    failed += 1
                    log.error("%s", result.error)
    if header and failed < len(jobs):
        write(header)
    return failed


@contextmanager
def _results(
    jobs: list["Job"], workers: int, report: Callable[[list["Event"], float], None]
) -> Iterator[Iterator["Result"]]:
    """Run the jobs, here or in other processes, and yield their results in order."""
    from ..batch import Job
    from ..inputs.audio_file import STDIN

    if min(workers, len(jobs)) == 1 or any(job.path == STDIN for job in jobs):
        yield (job.run(report) for job in jobs)
        return
    from ..system.workers import worker_pool

    with worker_pool(min(workers, len(jobs))) as pool:
        yield pool.map(Job.run, jobs)
