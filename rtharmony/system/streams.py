"""Standard output and error, made to behave alike on every system."""

import errno
import io
import logging
import os
import sys
from typing import Any

from .names import printable


class Sink(io.FileIO):
    """Writes to a descriptor that it does not own. A closed pipe raises BrokenPipeError, on Windows too."""

    def __init__(self, descriptor: int) -> None:
        super().__init__(descriptor, "w", closefd=False)

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise


class _Stderr(logging.Handler):
    """Looks stderr up each time, because the live display replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        if sys.stderr:
            try:
                text = printable(record.getMessage().replace("\n", " "))
                print(f"rtharmony: {text}", file=sys.stderr, flush=True)
            except OSError:
                sys.stderr = None  # nobody is listening, which is no reason to stop


def prepare_messages() -> None:
    """Send the log to stderr, one line for each message."""
    if sys.stderr is sys.__stderr__ and sys.stderr:  # a descriptor of its own: see quiet_libraries
        sys.stderr = os.fdopen(os.dup(2), "w", 1, _encoding(sys.stderr.encoding), "backslashreplace")
    log = logging.getLogger("rtharmony")
    log.handlers, log.propagate = [_Stderr()], False
    log.setLevel(logging.INFO)


def prepare_output() -> None:
    if sys.platform == "win32" and sys.stdout is sys.__stdout__ and sys.stdout:
        from . import console

        console.interrupt_on_close()
        if sys.stdout.isatty():
            console.enable_ansi_sequences()
        else:
            sys.stdout = io.TextIOWrapper(io.BufferedWriter(Sink(1)), _encoding(sys.stdout.encoding))
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")


def _encoding(usual: str) -> str:
    """Windows would write files and pipes in a code page that cannot spell most names."""
    return "utf-8" if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ else usual
