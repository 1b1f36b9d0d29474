"""MIDI clock that follows the beats: 24 even ticks to the quarter note, from a bar line."""

import math
import threading
import time
from typing import Any

from ...events import BeatEvent
from ..base import Message, Output
from ..following import Follower, quarters_per_beat
from .shared_port import SharedPort

TICKS = 24  # to the quarter note
_TICKS_A_SIXTEENTH = TICKS // 4
_MOST_SIXTEENTHS = 1 << 14  # that a song position can hold
_COASTING_BEATS = 8  # the receiver is stopped when no beat has come for so long

Messages = list[dict[str, Any]]


class Flywheel:
    """Decides which messages are due when. It reads no clock of its own.

    It ticks from the first beat on, stopped or not, so that a receiver has the tempo before it plays. A receiver takes
    the first tick after Start or Continue for the bar line. So it is cued a beat ahead, and those go out after the last
    tick before the bar line.
    """

    def __init__(self) -> None:
        self.due: float | None = None  # the time of the next tick
        self._follower, self._tick_s = Follower(), 0.0
        self._meter, self._beat_ticks = 4, TICKS
        self._position = 0  # the receiver's, in ticks
        self._is_playing = False
        self._count_in = 0  # ticks to go before it plays

    def hear(self, beat: BeatEvent, now: float) -> Messages:
        follower, beat_ticks = self._follower, round(TICKS * quarters_per_beat(beat))
        follower.hear(beat, now)
        if self.due is None:
            self.due, self._tick_s = now, 60 / beat.bpm / beat_ticks
        if self._is_playing or self._count_in:
            ticks = self._position - self._count_in - (self.due - follower.moment) / self._tick_s
            same_metre = (beat.meter, beat_ticks) == (self._meter, self._beat_ticks)
            beat_s = follower.compare(ticks / self._beat_ticks, same_metre)
            if not follower.is_stray:
                self._tick_s = beat_s / self._beat_ticks
            if not (follower.has_lost_count and beat.position == beat.meter):
                return []
        elif follower.is_stray:
            return []
        messages = self.stop()
        self._meter, self._beat_ticks = beat.meter, beat_ticks
        ticks_to_beat = self._aim(60 / beat.bpm)
        if follower.is_settled and beat.position == beat.meter and ticks_to_beat:
            messages += self._cue(ticks_to_beat)
        return messages

    def _aim(self, beat_s: float) -> int:
        """Space the ticks so that one falls on the next beat, and return how many come before it."""
        assert self.due is not None
        wait_s, tick_s = self._follower.moment + beat_s - self.due, beat_s / self._beat_ticks
        ticks = max(0, round(wait_s / tick_s))
        self._tick_s = wait_s / ticks if ticks else tick_s
        return ticks

    def _cue(self, count_in: int) -> Messages:
        """The first start is from the top. Later ones go on from the receiver's next bar line."""
        bar = self._beat_ticks * self._meter
        self._position, self._count_in = math.ceil(self._position / bar) * bar, count_in
        self._follower.count_afresh()
        if self._position >= _MOST_SIXTEENTHS * _TICKS_A_SIXTEENTH:
            self._position = 0
        return [{"type": "songpos", "pos": self._position // _TICKS_A_SIXTEENTH}] if self._position else []

    def advance(self, now: float) -> Messages:
        """While the receiver plays or is cued, ticks that are overdue are all sent, because it counts them."""
        if self.due is None:
            return []
        has_coasted = now - self._follower.moment > _COASTING_BEATS * self._beat_ticks * self._tick_s
        messages = self.stop() if has_coasted else []
        if not (self._is_playing or self._count_in):
            self.due += max(0, (now - self.due) // self._tick_s) * self._tick_s
        while self.due <= now:
            messages.append({"type": "clock"})
            self.due += self._tick_s
            if self._is_playing:
                self._position += 1
            elif self._count_in:
                self._count_in -= 1
                if not self._count_in:
                    self._is_playing = True
                    messages.append({"type": "continue" if self._position else "start"})
        return messages

    def stop(self) -> Messages:
        was_playing, self._is_playing, self._count_in = self._is_playing, False, 0
        return [{"type": "stop"}] if was_playing else []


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

    def _send(self, messages: Messages) -> None:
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
