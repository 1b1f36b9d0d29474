"""An unattended start: the outputs run while absent devices are waited for, and then the session begins."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..errors import HarmonyError, UnavailableError
from ..outputs.base import Notice, Output, Status
from . import reopening
from .controls import Controls
from .fanout import Fanout
from .listener import Listener
from .session import Session

T = TypeVar("T")


@dataclass(frozen=True)
class Awaited(Generic[T]):
    """Something that may not be there yet. Until it is, `open` raises UnavailableError."""

    name: str
    open: Callable[[], T]
    may_freeze: bool = False  # as a Listener's


class WaitingSession:
    """The events' clock starts when the input opens. `duration_s` limits the wait, and then the session."""

    def __init__(
        self,
        listener: Awaited[Listener],
        latency_ms: float,
        outputs: Iterable[Output],
        awaited_outputs: Sequence[Awaited[list[Output]]],
        duration_s: float | None,
        controls: Controls,
    ) -> None:
        self._listener, self._latency_ms = listener, latency_ms
        self._outputs, self._awaited_outputs = Fanout(outputs), awaited_outputs
        self._duration_s, self._controls = duration_s, controls
        self._deadline = time.perf_counter() + (duration_s or math.inf)
        self._session: Session | None = None
        self._stopping = False

    def stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._stopping = True
        if self._session:
            self._session.stop()

    def run(self, greet: bool = False) -> list[Exception]:
        """As Session.run. Raise HarmonyError for a mistake that waiting cannot mend."""
        try:
            self._session = self._open_all()
        finally:
            if not self._session:
                self._outputs.send(Status("stopped", self._listener.name, self._latency_ms))
                self._outputs.close(hurry=lambda: True)
        if not self._session:
            return self._outputs.errors
        if self._stopping:
            self._session.stop()
        return self._session.run(greet)

    def _open_all(self) -> Session | None:
        """The input comes last, so that no audio piles up."""
        for awaited in self._awaited_outputs:
            if (outputs := self._wait_for(awaited)) is None:
                return None
            for output in outputs:
                self._outputs.add(output)
                self._outputs.send(Notice(f"also sending {output.name}"))
        listener = self._wait_for(self._listener)
        return Session(listener, self._outputs, self._duration_s, self._controls) if listener else None

    def _wait_for(self, awaited: Awaited[T]) -> T | None:
        """Return None if stopped first."""
        opened: list[T] = []
        reason = ""

        def attempt() -> bool:
            nonlocal reason
            try:
                opened.append(awaited.open())
            except UnavailableError as error:
                if not reason:
                    self._outputs.send(Status("input-lost", awaited.name, self._latency_ms))
                if reason != str(error):
                    reason = str(error)
                    self._outputs.send(Notice(f"waiting for {awaited.name}: {reason}"))
            return bool(opened)

        def is_wanted() -> bool:
            return not self._stopping and time.perf_counter() < self._deadline

        if reopening.keep_trying(attempt, is_wanted, awaited.may_freeze):
            return opened[0]
        if self._stopping:
            return None
        raise HarmonyError(f"{awaited.name} did not appear within the --duration of {self._duration_s:g} s")
