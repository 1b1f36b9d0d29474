"""Hands messages to outputs without ever waiting for one. An input that can wait asks whether it should."""

import logging
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from ..errors import HarmonyError
from ..events import Event, KeyEvent
from ..outputs.base import Audio, Message, Meters, Output, Status

MOST_QUEUED = 5000
MOST_QUEUED_BYTES = 100_000_000  # of audio
_BEHIND = 0.1  # the share of either limit at which an output counts as behind
PARTING_S = 1.0

log = logging.getLogger(__name__)


def _audio_bytes(message: Message) -> int:
    return message.samples.nbytes if isinstance(message, Audio) else 0


class _Worker(threading.Thread):
    def __init__(self, output: Output) -> None:
        super().__init__(name=output.name, daemon=True)
        self.output = output
        self.inbox: queue.SimpleQueue[Message | Exception | None] = queue.SimpleQueue()
        self._unfinished: deque[None] = deque()  # a mark for each message that is queued or in hand
        self._busy = threading.Lock()  # held while it is `idle`
        self.dropped = 0
        self.error: Exception | None = None
        self._bytes_in = self._bytes_out = 0  # each is written by one thread

    @property
    def fullness(self) -> float:
        return max(self.inbox.qsize() / MOST_QUEUED, (self._bytes_in - self._bytes_out) / MOST_QUEUED_BYTES)

    def offer(self, message: Message) -> None:
        if self.error or (isinstance(message, Meters) and self.inbox.qsize() > 4):
            return
        if self.fullness < 1 or isinstance(message, Status):
            self._bytes_in += _audio_bytes(message)
            self._unfinished.append(None)
            self.inbox.put(message)
        else:
            self.dropped += 1

    def hurry(self, events: Sequence[Event]) -> Sequence[Event]:
        """Hand events to the output on this thread, as long as it takes them at once. Return the others."""
        if self._unfinished or self.error or not self._busy.acquire(blocking=False):
            return events
        try:
            for number, event in enumerate(events):
                if type(event) in self.output.wants and not self.output.handle_at_once(event):
                    return events[number:]
        except Exception as error:  # its own thread deals with that, as with any failure
            self._unfinished.append(None)
            self.inbox.put(error)
        finally:
            self._busy.release()
        return ()

    def run(self) -> None:
        try:
            try:
                self._serve()
            finally:
                self.output.close()
        except Exception as error:  # whatever breaks one output, the show goes on without it
            self.error = error
            if not isinstance(error, BrokenPipeError):
                log.error("%s has stopped: %s", self.name, error)

    def _serve(self) -> None:
        period = self.output.idle_s
        due = time.perf_counter() + (period or 0)
        while True:
            try:
                if (message := self.inbox.get(timeout=period and max(0, due - time.perf_counter()))) is None:
                    return
                if isinstance(message, Exception):
                    raise message
                self.output.handle(message)
                self._unfinished.pop()
                self._bytes_out += _audio_bytes(message)
            except queue.Empty:
                pass
            if period and time.perf_counter() >= due:
                with self._busy:
                    self.output.idle()
                due = time.perf_counter() + period


class Fanout:
    """One thread and one bounded queue for each output."""

    def __init__(self, outputs: Iterable[Output]) -> None:
        self.key: KeyEvent | None = None  # the last that was sent
        self.meters_s = math.inf
        self._workers: list[_Worker] = []
        self._wanted: set[type] = set()
        for output in outputs:
            self.add(output)

    def add(self, output: Output) -> None:
        if Meters in output.wants:
            self.meters_s = min(self.meters_s, output.meters_s)
        self._wanted.update(output.wants)
        self._workers.append(worker := _Worker(output))
        worker.start()

    def wants(self, kind: type) -> bool:
        return kind in self._wanted

    def send(self, message: Message) -> None:
        if isinstance(message, KeyEvent):
            self.key = message
        for worker in self._workers:
            if type(message) in worker.output.wants:
                worker.offer(message)

    def announce(self, events: Sequence[Event]) -> None:
        """Send events that have just been decided. Outputs that can take them at once do so before any thread wakes."""
        rests = [worker.hurry(events) for worker in self._workers]
        self.key = next((event for event in reversed(events) if isinstance(event, KeyEvent)), self.key)
        for worker, rest in zip(self._workers, rests, strict=True):
            for event in rest:
                if type(event) in worker.output.wants:
                    worker.offer(event)

    @property
    def is_behind(self) -> bool:
        return any(worker.fullness > _BEHIND and not worker.error for worker in self._workers)

    @property
    def errors(self) -> list[Exception]:
        return [worker.error for worker in self._workers if worker.error]

    def close(self, hurry: Callable[[], bool]) -> None:
        """Give every output PARTING_S to finish, and a lossless one as long as it takes unless told to hurry."""
        for worker in self._workers:
            worker.inbox.put(None)
        deadline = time.perf_counter() + PARTING_S
        for worker in self._workers:
            while worker.is_alive() and (time.perf_counter() < deadline or (worker.output.lossless and not hurry())):
                worker.join(0.05)
        for worker in self._workers:
            unread = max(0, worker.inbox.qsize() - 1) if worker.is_alive() else 0
            if missed := worker.dropped + unread:
                log.warning("%s could not keep up and missed %d messages", worker.name, missed)
            if worker.dropped and worker.output.lossless:
                worker.error = worker.error or HarmonyError(f"{worker.name} is incomplete")
