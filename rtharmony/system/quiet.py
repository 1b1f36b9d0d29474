"""Keeping C libraries' chatter off the user's screen."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Hide what ALSA, JACK and mpg123 print about everything that they try and fail.

    This silences descriptor 2 for all threads, so the command line gives `sys.stderr` a descriptor of its own.
    """
    if sys.stderr is None:
        yield
        return
    saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)
