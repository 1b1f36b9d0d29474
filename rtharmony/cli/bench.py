"""Measure how late the chords and beats will be on this machine, and whether it keeps up."""

import json
import logging
from argparse import ArgumentParser, Namespace
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ..errors import HarmonyError
from . import options

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--rate", type=options.count, default=48000, metavar="HZ", help="default 48000")
    parser.add_argument("--block", type=options.count, default=256, metavar="FRAMES", help="default 256")
    parser.add_argument("--duration", type=options.positive, default=30, metavar="SECONDS", help="of the live run (30)")
    parser.add_argument("--loopback", action="store_true", help="play through a real output into a real input")
    options.add_device(parser)
    parser.add_argument("--output-device", metavar="NAME", help="the output for --loopback")
    parser.add_argument("--format", choices=("text", "json"), default="text")
    parser.add_argument(
        "--plot",
        nargs="?",
        const=Path("rtharmony-bench.png"),
        type=Path,
        metavar="FILE.png",
        help="also draw the results",
    )


def run(arguments: Namespace) -> int:
    from ..benchmark import beats, measure, report
    from ..outputs.files.plot import require_matplotlib
    from ..system.priority import ask_for_real_time, shorten_pauses

    if not arguments.loopback and (arguments.device or arguments.output_device or arguments.channels):
        raise HarmonyError("--device, --channels and --output-device are for --loopback; add it, or leave them out")
    if arguments.block > arguments.rate // 4:
        raise HarmonyError(
            f"a block of {arguments.block} frames is over a quarter of a second; choose a smaller --block"
        )
    if arguments.plot:
        require_matplotlib()
    setup = measure.Setup(arguments.model or "stage", arguments.latency, arguments.rate, arguments.block)
    compute = measure.compute(setup)
    log.info("playing chords for %g s, with %s priority", arguments.duration, ask_for_real_time())
    shorten_pauses()

    def rig() -> measure.Rig:
        if arguments.loopback:
            return measure.loopback(arguments.device, arguments.channels, arguments.output_device)
        return measure.simulated(setup)

    with closing((for_chords := rig()).source):
        live = measure.chords(setup, arguments.duration, for_chords)
    predicted = None
    if live.once_learnt:
        log.info("playing them again, with --foresee")
        with closing((for_predictions := rig()).source):
            predicted = measure.chords(replace(setup, foresee=True), arguments.duration, for_predictions)
    log.info("playing drums for %g s", arguments.duration / 2 + beats.SETTLING_S)
    with closing((for_beats := rig()).source):
        timing = beats.observe(setup, arguments.duration / 2, for_beats)
    summary = report.summarise(setup, compute, live, predicted) | {"beats": timing}
    print(json.dumps(summary, indent=2) if arguments.format == "json" else report.as_text(summary))
    if arguments.plot:
        report.plot(arguments.plot, summary, compute, live)
        log.info("wrote %s", arguments.plot)
    return 0
