"""The live loop: one input, the analyzer, many outputs."""

import math
import time
from collections.abc import Iterable

from ..events import ChordEvent
from ..inputs.source import InputLostError
from ..outputs.base import Message, Notice, Output, Status
from . import reopening
from .controls import Controls
from .fanout import Fanout
from .listener import Listener

_CATCH_UP_S = 0.005  # how often an input that waits looks at the outputs again


class Session:
    """Runs until the input ends, `duration_s` has passed on its clock, or `stop` is called."""

    def __init__(
        self,
        listener: Listener,
        outputs: Iterable[Output] | Fanout,
        duration_s: float | None = None,
        controls: Controls | None = None,
    ) -> None:
        self._controls = controls or Controls()
        self._listener, self._outputs = listener, outputs if isinstance(outputs, Fanout) else Fanout(outputs)
        self._duration_s = math.inf if duration_s is None else duration_s
        self._stopping = False

    def stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._stopping = True
        self._listener.interrupt()

    def send(self, message: Message) -> None:
        self._outputs.send(message)

    def run(self, greet: bool = False) -> list[Exception]:
        """Return what made any output fail. Whatever happens, outputs get `stopped` and are closed."""
        if greet:
            name, latency_ms = self._listener.name, self._listener.latency_ms
            self.send(Notice(f"listening to {name} with a latency of {latency_ms:g} ms; Ctrl-C stops"))
        try:
            self._status("listening")
            self.send(self._controls.song)
            while self._running(self._listener.time):
                self._controls.apply(self._listener, self._outputs)
                if self._outputs.is_behind and self._listener.can_wait:
                    time.sleep(_CATCH_UP_S)
                    continue
                try:
                    self._listener.step(self._outputs, self._duration_s - self._listener.time)
                except InputLostError:
                    if not self._recover():
                        break
        except EOFError:
            pass
        finally:
            try:
                self._flush()
            finally:
                self._status("stopped")
                self._outputs.close(hurry=lambda: self._stopping)
        return self._outputs.errors

    def _running(self, now: float) -> bool:
        reader_left = any(isinstance(error, BrokenPipeError) for error in self._outputs.errors)
        return not self._stopping and not reader_left and now < self._duration_s - 1e-7

    def _status(self, state: str) -> None:
        self.send(Status(state, self._listener.name, self._listener.latency_ms))

    def _flush(self) -> None:
        for event in self._listener.flush():
            self.send(event)

    def _recover(self) -> bool:
        """Silence the outputs, then try to reopen with back-off; return whether it worked before the end."""
        self._flush()
        now = round(self._listener.time, 6)
        self.send(ChordEvent.of(None, None, now, now, 1.0))
        self._status("input-lost")
        self.send(Notice(f"input-lost: {self._listener.name} has stopped; waiting for it to come back"))
        lost_at = time.perf_counter()
        if not reopening.wait_for(self._listener, lambda: self._running(now + time.perf_counter() - lost_at)):
            return False
        self._status("listening")
        self.send(Notice(f"listening to {self._listener.name} again after {self._listener.time - now:.1f} s"))
        return True
