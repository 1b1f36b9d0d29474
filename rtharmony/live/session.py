"""The live loop: one input, the analyzer, many outputs."""

import math
import threading
import time
from collections.abc import Iterable

from ..errors import HarmonyError
from ..events import ChordEvent
from ..inputs.source import POLL_S, InputLostError
from ..outputs.base import Message, Notice, Output, Status
from .fanout import Fanout
from .listener import Listener
from .steering import Steering

LONGEST_RETRY_S = 2.0


class Session:
    """Runs until the input ends, `duration_s` has passed on its clock, or `stop` is called."""

    def __init__(
        self,
        listener: Listener,
        outputs: Iterable[Output],
        duration_s: float | None = None,
        steering: Steering | None = None,
    ) -> None:
        self._steering = steering or Steering()
        self._listener, self._outputs = listener, Fanout(outputs)
        self._duration_s = math.inf if duration_s is None else duration_s
        self._stopping = False

    def stop(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self._stopping = True

    def send(self, message: Message) -> None:
        self._outputs.send(message)

    def run(self) -> list[Exception]:
        """Return what made any output fail. Whatever happens, outputs get `stopped` and are closed."""
        try:
            self._status("listening")
            self.send(self._steering.song)
            while self._running(self._listener.time):
                self._steering.steer(self._listener, self._outputs)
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
        lost_at, back, given_up = time.monotonic(), threading.Event(), threading.Event()

        def keep_trying() -> None:
            pause_s = POLL_S
            while not given_up.wait(pause_s):
                try:
                    self._listener.reopen()
                except HarmonyError:
                    pause_s = min(2 * pause_s, LONGEST_RETRY_S)
                else:
                    back.set()
                    return

        # A frozen driver can block an attempt for ever, and Ctrl-C must still work.
        threading.Thread(target=keep_trying, daemon=True).start()
        while not back.wait(POLL_S):
            if not self._running(now + time.monotonic() - lost_at):
                given_up.set()
                return False
        self._status("listening")
        self.send(Notice(f"listening to {self._listener.name} again after {self._listener.time - now:.1f} s"))
        return True
