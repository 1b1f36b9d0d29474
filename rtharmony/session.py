"""The live loop: one input, the analyzer, many outputs."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

from ._ext.framer import peak_of
from .analyzer import Analyzer, as_float32
from .errors import HarmonyError
from .events import ChordEvent, Event
from .inputs.source import POLL_S, AudioSource, InputLostError
from .outputs.base import Audio, Message, Meters, Notice, Output, Status
from .outputs.fanout import Fanout

ZEROS_HINT_S = 3.0
LONGEST_RETRY_S = 2.0


class Listener(ABC):
    """An input joined to its analyzer. `step` raises EOFError at the end and InputLostError on a loss."""

    name: str
    latency_ms: float
    time = 0.0  # the clock of the events

    @abstractmethod
    def step(self, outputs: Fanout, most_s: float) -> None:
        """Wait briefly for input, take no more than `most_s` of it, and send what follows from it."""

    @abstractmethod
    def flush(self) -> list[Event]: ...

    @abstractmethod
    def reopen(self) -> None:
        """Try the input again, or raise HarmonyError. The clock moves on by the time that was lost."""


class AudioListener(Listener):
    def __init__(self, source: AudioSource, make_analyzer: Callable[[int], Analyzer]) -> None:
        self._source, self._make_analyzer = source, make_analyzer
        self._analyzer = make_analyzer(source.sample_rate)
        self.name, self.latency_ms = source.name, self._analyzer.latency_ms
        self._gaps, self._glitches, self._peak = 0, 0, 0.0
        self._metered_at, self._clipped_at, self._signal_at, self._nonzero_at = 0.0, -math.inf, 0.0, 0.0
        self._glitch_noted_at, self._heard_at = -math.inf, time.monotonic()

    def step(self, outputs: Fanout, most_s: float) -> None:
        rate = self._source.sample_rate
        lost_s, samples = self._source.read(self._analyzer.samples_wanted())
        if lost_s:
            outputs.send(Notice(f"fell behind at {self.time:.1f} s and skipped {lost_s:.2f} s of audio"))
            self._skip(lost_s)
        samples = as_float32(samples[: max(0, math.ceil(min(most_s - lost_s, 3600) * rate))])
        if not len(samples):
            return
        for event in self._analyzer.process(samples):
            outputs.send(event)
        if outputs.wants(Audio):
            outputs.send(Audio(self.time, samples, rate))
        self.time += len(samples) / rate
        self._heard_at = time.monotonic()
        self._watch(peak_of(samples), outputs)

    def _skip(self, seconds: float) -> None:
        self._analyzer.skip(seconds)
        self.time += seconds
        self._nonzero_at += seconds
        self._gaps += 1

    def _watch(self, peak: float, outputs: Fanout) -> None:
        """Keep the meters, and speak up about an input that misbehaves."""
        self._peak = max(self._peak, min(peak, 10))
        self._clipped_at = self.time if peak >= 0.999 else self._clipped_at
        self._signal_at = self.time if peak > 1e-4 else self._signal_at
        if peak:
            self._nonzero_at = self.time
        elif self.time - self._nonzero_at > ZEROS_HINT_S:
            self._nonzero_at = math.inf
            outputs.send(Notice("the input is exactly silent; is it muted, or is microphone permission denied?"))
        if self._source.glitches > self._glitches and self.time - self._glitch_noted_at > 10:
            self._glitches, self._glitch_noted_at = self._source.glitches, self.time
            outputs.send(
                Notice(f"the audio driver has dropped input {self._glitches} time(s); the machine may be busy")
            )
        if self.time - self._metered_at >= outputs.meters_s:
            warning = (
                "clipping" if self.time - self._clipped_at < 2 else "no signal" * (self.time - self._signal_at > 2)
            )
            level_db = 20 * math.log10(max(self._peak, 1e-5))
            outputs.send(
                Meters(self.time, *self._analyzer.reading(), level_db, warning, self._gaps + self._source.glitches)
            )
            self._metered_at, self._peak = self.time, 0.0

    def flush(self) -> list[Event]:
        return self._analyzer.flush()

    def reopen(self) -> None:
        self._source.reopen()
        if self._source.sample_rate != self._analyzer.sample_rate:
            self._analyzer = self._make_analyzer(self._source.sample_rate)
            self._analyzer.skip(self.time)
        self._skip(time.monotonic() - self._heard_at)


class Session:
    """Runs until the input ends, `duration_s` has passed on its clock, or `stop` is called."""

    def __init__(self, listener: Listener, outputs: Iterable[Output], duration_s: float | None = None) -> None:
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
            while self._running(self._listener.time):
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
