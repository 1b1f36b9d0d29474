"""Worker processes for long batches."""

import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

from . import streams

_MOST_ON_WINDOWS = 61  # Python refuses more


def _start_worker() -> None:
    """Unless it was forked, a worker has none of the command line's set-up."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    streams.prepare_messages()


@contextmanager
def worker_pool(count: int) -> Iterator[ProcessPoolExecutor]:
    """Yield a pool whose workers end quietly on Ctrl-C, and whose waiting tasks are dropped on any exit."""
    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    pool = ProcessPoolExecutor(count, initializer=_start_worker)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
