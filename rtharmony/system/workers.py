"""Worker processes for long batches."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any, Generic, NamedTuple, TypeVar

from . import streams

_MOST_ON_WINDOWS = 61  # Python refuses more
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class Lost(NamedTuple):
    """Stands for the outcome of a task whose worker died."""

    status: int  # negative for a signal


@contextmanager
def unwinding_on_stop() -> Iterator[None]:
    """Make SIGTERM and SIGHUP leave by way of every `finally`, as Ctrl-C does. One that is ignored stays so."""

    def leave(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _STOPS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _start_worker() -> None:
    """Unless it was forked, a worker has none of the command line's set-up."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for number in _STOPS:
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    streams.prepare_messages()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """An orphan would hold stdout open, and keep a pipeline waiting."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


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


def _serve(function: Callable[[Any], object], connection: Any) -> None:
    _start_worker()
    with suppress(EOFError, ConnectionError):
        while True:
            connection.send(function(connection.recv()))


class _Worker(Generic[Task, Outcome]):
    """A process with a pipe of its own, so that its death harms no other."""

    def __init__(self, function: Callable[[Task], Outcome]) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        self.process = multiprocessing.Process(target=_serve, args=(function, theirs), daemon=True)
        self.process.start()
        theirs.close()

    def give(self, task: Task) -> None:
        with suppress(OSError):  # `outcome` will tell
            self.connection.send(task)

    def outcome(self) -> Outcome | Lost:
        try:
            return self.connection.recv()
        except (EOFError, OSError):
            self.process.join()
            return Lost(self.process.exitcode or 0)

    def end(self) -> int:
        """Return the id that the process had."""
        self.process.kill()
        self.process.join()
        self.connection.close()
        return self.process.pid or 0


def each_in_a_worker(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], count: int, tidy: Callable[[Task, int], None]
) -> Generator[Outcome | Lost, None, None]:
    """Yield the outcomes in order. A worker that dies costs only its task, and closing this ends all workers at once.

    `tidy` gets each task that was cut short, and the id of its process.
    """
    count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
    idle: list[_Worker[Task, Outcome]] = []
    busy: dict[_Worker[Task, Outcome], int] = {}
    outcomes: dict[int, Outcome | Lost] = {}
    given = 0
    try:
        for wanted in range(len(tasks)):
            while wanted not in outcomes:
                while len(busy) < count and given < len(tasks):
                    worker = idle.pop() if idle else _Worker(function)
                    busy[worker] = given
                    worker.give(tasks[given])
                    given += 1
                ready = wait([worker.connection for worker in busy])
                for worker in [worker for worker in busy if worker.connection in ready]:
                    outcomes[busy[worker]] = outcome = worker.outcome()
                    number = busy.pop(worker)
                    if isinstance(outcome, Lost):
                        tidy(tasks[number], worker.end())
                    else:
                        idle.append(worker)
            yield outcomes.pop(wanted)
    finally:
        for worker in idle:
            worker.end()
        for worker, number in busy.items():
            tidy(tasks[number], worker.end())
