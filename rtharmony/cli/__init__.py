"""The command line. Each command is a module with `add_arguments` and `run`.

Commands import NumPy and the rest only inside `run`, which keeps --help quick.
"""

import logging
import os
import sys
from collections.abc import Sequence

from .. import __version__
from ..errors import HarmonyError
from ..system import streams
from . import analyze, bench, demo, devices, live, play, score, train
from .parser import Parser

log = logging.getLogger("rtharmony")


def build_parser() -> Parser:
    parser = Parser(prog="rtharmony", description="Real-time chord and key analysis, from a microphone to OSC.")
    parser.add_argument("--version", action="version", version=f"rtharmony {__version__}", help="show the version")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (live, analyze, demo, play, devices, score, bench, train):
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(
            module.__name__.rpartition(".")[2], help=summary, description=summary, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    parser.commands = commands.choices
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    if not (sys.argv[1:] if argv is None else argv):
        parser.print_help(sys.stderr)
        return 2
    arguments = parser.parse_command(sys.argv[1:] if argv is None else argv)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # we call no BLAS, but it starts its threads on import
    streams.prepare_messages()
    streams.prepare_output()
    try:
        status = arguments.run(arguments)
        if sys.stdout:
            sys.stdout.flush()
    except HarmonyError as error:
        log.error("%s", error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python complains again as it exits
        log.error("standard output was closed; stopping")
    except OSError as error:
        log.error("%s", f"{error.filename}: {error.strerror}" if error.filename else error)
    except KeyboardInterrupt:
        return 130
    else:
        return status
    return 1
