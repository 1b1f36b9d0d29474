"""MIDI clock that follows the beats: 24 even ticks to each, from a bar line."""

import threading
import time
from typing import Any

from ...events import BeatEvent
from ..base import Message, Output
from .shared_port import SharedPort

TICKS = 24
_SETTLING_BEATS = 4  # in step, before the clock starts
_IN_STEP = 0.15  # of a beat
_PHASE_GAIN = 0.15  # the share of a phase error that is made up over the next beat
_MOST_BEND = 0.04  # of the tempo, in making it up
_COASTING_BEATS = 8  # the clock stops when no beat has come for so long
_WRONG_BEATS = 6  # it stops, and goes on from a bar line, after so many in a row that it counts otherwise
_MOST_SIXTEENTHS = 1 << 14  # that a song position can hold


class Flywheel:
    """Decides which messages are due when. It reads no clock of its own."""

    def __init__(self) -> None:
        self.due: float | None = None  # the time of the next tick, while it runs
        self._tick_s = 0.0
        self._ticks = self._bar_tick = 0  # sent so far; and the number of one that was on a bar line
        self._heard_at, self._meter = -1e9, 4
        self._settled = self._wrong = 0

    def hear(self, beat: BeatEvent, now: float) -> list[dict[str, Any]]:
        in_step = abs((now - self._heard_at) * beat.bpm / 60 - 1) < _IN_STEP
        self._settled = self._settled + 1 if in_step else 1
        self._heard_at, beat_s = now, 60 / beat.bpm
        if self.due is None:
            return self._start(beat, now) if beat.position == 1 and self._settled >= _SETTLING_BEATS else []
        counted = (self._ticks - self._bar_tick - (self.due - now) / self._tick_s) / TICKS
        ahead = counted - round(counted)
        agrees = abs(ahead) < _IN_STEP and (round(counted) % beat.meter + 1, self._meter) == (beat.position, beat.meter)
        self._wrong = 0 if agrees else self._wrong + 1
        if self._wrong >= _WRONG_BEATS and beat.position == 1:
            return self.stop() + self._start(beat, now)
        if self._settled > 1:  # one stray beat changes nothing
            self._tick_s = beat_s / TICKS * (1 + max(-_MOST_BEND, min(_PHASE_GAIN * ahead, _MOST_BEND)))
        return []

    def _start(self, beat: BeatEvent, now: float) -> list[dict[str, Any]]:
        """The first start is from the top. Later ones go on from the receiver's next bar line."""
        bar = TICKS * beat.meter
        self._ticks = self._bar_tick = -(-self._ticks // bar) * bar
        self.due, self._tick_s, self._meter, self._wrong = now, 60 / beat.bpm / TICKS, beat.meter, 0
        sixteenths = self._ticks * 4 // TICKS
        if 0 < sixteenths < _MOST_SIXTEENTHS:
            return [{"type": "songpos", "pos": sixteenths}, {"type": "continue"}]
        self._ticks = self._bar_tick = 0
        return [{"type": "start"}]

    def advance(self, now: float) -> list[dict[str, Any]]:
        """Ticks that are overdue are all sent, because a receiver counts them."""
        if now - self._heard_at > _COASTING_BEATS * TICKS * self._tick_s:
            return self.stop()
        messages = []
        while self.due is not None and self.due <= now:
            messages.append({"type": "clock"})
            self._ticks += 1
            self.due += self._tick_s
        return messages

    def stop(self) -> list[dict[str, Any]]:
        was_running, self.due = self.due is not None, None
        return [{"type": "stop"}] if was_running else []


class MidiClock(Output):
    """The ticks have a thread of their own, which sleeps from one to the next."""

    wants = (BeatEvent,)

    def __init__(self, port: SharedPort) -> None:
        self._port, self.name = port.join(), f"MIDI clock to {port.name}"
        self._flywheel, self._changed = Flywheel(), threading.Condition()
        self._closing = False
        self._failure: Exception | None = None
        self._ticker = threading.Thread(target=self._tick, name=self.name, daemon=True)
        self._ticker.start()

    def handle(self, message: Message) -> None:
        assert isinstance(message, BeatEvent)
        now = time.perf_counter()
        if self._failure:
            raise self._failure
        with self._changed:
            self._send(self._flywheel.hear(message, now))
            self._changed.notify()

    def _tick(self) -> None:
        with self._changed:
            try:
                while not self._closing:
                    self._send(self._flywheel.advance(time.perf_counter()))
                    due = self._flywheel.due
                    self._changed.wait(None if due is None else max(0, due - time.perf_counter()))
            except Exception as error:  # the next beat reports it, as any output's failure is
                self._failure = error

    def _send(self, messages: list[dict[str, Any]]) -> None:
        import mido

        for fields in messages:
            self._port.send(mido.Message(**fields))

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
            self._send(self._flywheel.stop())
        self._ticker.join()
        self._port.leave()
