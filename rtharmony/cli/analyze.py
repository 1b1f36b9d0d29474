"""Analyse audio or MIDI files, as fast as they can be read."""

import logging
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import HarmonyError
from . import options

if TYPE_CHECKING:
    from ..batch import Job
    from ..events import Event

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="files, or folders of them")
    options.add_analysis(parser)
    options.add_channels(parser)
    parser.add_argument("--offline", action="store_true", help="decide from the end of the file; the most accurate")
    parser.add_argument(
        "--format", choices=("text", "jsonl", "csv", "lab", "midi"), help="default text, or jsonl with --output-dir"
    )
    parser.add_argument("--output-dir", type=Path, metavar="DIR", help="write NAME.jsonl and so on for each file")
    parser.add_argument("--plot", action="store_true", help="also draw NAME.png")
    parser.add_argument("--jobs", type=options.count, default=1, metavar="N", help="files to analyse at once")
    parser.add_argument("--force", action="store_true", help="overwrite files beside an input or in this folder")


def _plan(arguments: Namespace, form: str) -> list["Job"]:
    from .. import batch
    from ..outputs.files import SUFFIXES

    paths = batch.find_inputs(arguments.files)
    if not paths:
        raise HarmonyError("nothing to analyse; name an audio or MIDI file")
    inputs = {path.resolve() for path in paths}
    settings = options.analysis(arguments) | {"model": arguments.model, "offline": arguments.offline}
    folder = arguments.output_dir or Path()
    to_files = arguments.output_dir or form in ("lab", "midi")
    jobs = []
    for path, stem in zip(paths, batch.unique_stems(paths), strict=True):
        targets = [folder / (stem + suffix) for suffix in SUFFIXES[form]] if to_files else []
        targets = [t.with_suffix(".chords" + t.suffix) if t.resolve() in inputs else t for t in targets]
        plot = folder / f"{stem}.png" if arguments.plot else None
        written = [*targets, *filter(None, [plot])]
        if written and (stem != path.stem or not arguments.output_dir):
            log.info("%s goes to %s", path, " and ".join(map(str, written)))
        # Beside the music, a .lab, .mid, .txt or .png of the same name may be someone's labels, score, lyrics or cover.
        at_risk = not arguments.force and (not arguments.output_dir or folder.resolve() == path.resolve().parent)
        protected = [target for target in written if at_risk and target.suffix != ".jsonl"]
        jobs.append(batch.Job(path, settings, arguments.channels, form, targets, plot, protected))
    return jobs


def _check_options(arguments: Namespace) -> None:
    """Report a bad option once, not for every file."""
    from ..analyzer import Analyzer
    from ..decoding.reporter import check_naming
    from ..features.blocks import LOWEST_RATE
    from ..models import MIDI_MODEL, catalogue
    from ..outputs.plot import require_matplotlib

    if arguments.offline and arguments.latency:
        raise HarmonyError("--offline has no latency; leave out one of --offline and --latency")
    if catalogue.find(arguments.model)[0] != MIDI_MODEL if arguments.model else arguments.tuning:
        Analyzer(LOWEST_RATE, **options.analysis(arguments))
    check_naming(arguments.key, arguments.vocabulary, arguments.transpose)
    if arguments.plot:
        require_matplotlib()
    if arguments.output_dir:
        arguments.output_dir.mkdir(parents=True, exist_ok=True)


@contextmanager
def _progress(total: int, wanted: bool) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the files done so far. The bar appears only once the work has taken a while."""
    started, bar = time.monotonic(), None

    def update(done: float) -> None:
        nonlocal bar
        if bar is None and wanted and time.monotonic() - started > 0.5:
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
    from ..outputs import lines

    form = arguments.format or ("jsonl" if arguments.output_dir else "text")
    _check_options(arguments)
    jobs = _plan(arguments, form)
    if not jobs[0].targets:
        if sys.stdout is None:
            raise HarmonyError("standard output is closed; use --output-dir")
        sys.stdout.write(lines.header(form, len(jobs) > 1))
    done = failed = 0
    with _progress(len(jobs), bool(sys.stdout and sys.stderr and sys.stderr.isatty())) as update:

        def report(events: list["Event"], share: float) -> None:
            if events:
                name = str(jobs[done].path) if len(jobs) > 1 else None
                sys.stdout.write("".join(lines.line(event, form, name) for event in events))
            update(done + share)

        with _results(jobs, arguments.jobs, report) as results:
            for events, error in results:
                report(events, 1)
                done += 1
                if error:
                    failed += 1
                    log.error("%s", error)
    return int(failed > 0)


@contextmanager
def _results(
    jobs: list["Job"], workers: int, report: Callable[[list["Event"], float], None]
) -> Iterator[Iterator[tuple[list["Event"], str | None]]]:
    """Run the jobs, here or in other processes, and yield their results in order."""
    from ..batch import Job

    if min(workers, len(jobs)) == 1:
        yield (job.run(report) for job in jobs)
        return
    from ..system.workers import worker_pool

    with worker_pool(min(workers, len(jobs))) as pool:
        yield pool.map(Job.run, jobs)
