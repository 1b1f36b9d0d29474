"""Beats counted from incoming MIDI clock. A beat is a quarter note, because the clock states no metre."""

import math
from collections import deque
from collections.abc import Sequence

from ..events import BeatEvent
from .manual import slope

_SONG_POSITION, _TICK, _START, _CONTINUE, _STOP = 0xF2, 0xF8, 0xFA, 0xFB, 0xFC
STATUSES = (_SONG_POSITION, _TICK, _START, _CONTINUE, _STOP)
_TICKS, _TICKS_A_SIXTEENTH = 24, 6
_FEWEST_TICKS, _MOST_TICKS = 6, 2 * _TICKS  # that the tempo is measured over
_LONGEST_TICK_S = 0.25  # 10 beats a minute; after a longer wait the clock has gone
_FASTEST_BPM = 999  # as in DAWs; faster ticks were held up on the way, and came together
_METERS = range(2, 8)  # that two marked downbeats can set


class ClockBeats:
    """Acts as a receiver: it counts from Start or Continue to Stop, and ticks at other times give only the tempo."""

    def __init__(self, lead_s: float) -> None:
        self._lead_s = lead_s
        self._ticks: deque[float] = deque(maxlen=_MOST_TICKS)  # the times of the last
        self._is_playing = False
        self._position = 0  # in the song, of the next tick
        self._next = 0  # the number of the next beat to send
        self._played = 0  # ticks since the count last began
        self._meter, self._bar_line = 4, 0  # the latter is a beat's number
        self._marked: int | None = None

    def is_ticking(self, now: float) -> bool:
        return bool(self._ticks) and now - self._ticks[-1] < _LONGEST_TICK_S

    def is_leading(self, now: float) -> bool:
        return self._is_playing and self.is_ticking(now)

    def hear(self, time: float, message: Sequence[int]) -> None:
        status = message[0]
        if status == _TICK:
            if not self.is_ticking(time):
                self._ticks.clear()
            self._ticks.append(time)
            if self._is_playing:
                self._position, self._played = self._position + 1, self._played + 1
        elif status == _SONG_POSITION:
            self._locate(_TICKS_A_SIXTEENTH * (message[2] << 7 | message[1]))
        elif status == _START:
            self._is_playing, self._bar_line = True, 0
            self._locate(0)
        elif status == _STOP:
            self._is_playing = False
        elif not self._is_playing:
            self._is_playing = True
            self._locate(self._position)

    def _locate(self, position: int) -> None:
        self._position, self._next, self._played, self._marked = position, math.ceil(position / _TICKS), 0, None

    def advance(self, now: float) -> list[BeatEvent]:
        """A beat goes out at its tick. With a lead it is foreseen, but by no more than the lead and a tick."""
        if not (self._played and self.is_leading(now) and len(self._ticks) >= _FEWEST_TICKS):
            return []
        beats = []
        while (to_go := self._next * _TICKS - (self._position - 1)) <= 0 or self._lead_s:
            if (tick_s := slope(self._ticks)) * _TICKS * _FASTEST_BPM < 60:
                break
            time = self._ticks[-1] + to_go * tick_s
            if time - self._lead_s > min(now, self._ticks[-1] + tick_s):
                break
            position, bpm = (self._next - self._bar_line) % self._meter + 1, round(60 / (_TICKS * tick_s), 2)
            beats.append(BeatEvent(round(max(0.0, time), 6), round(now, 6), position, self._meter, bpm, 1.0))
            self._next += 1
        return beats

    def join(self, time: float) -> None:
        """Count from a bar line at `time`, for a sender that was started before we listened."""
        self._is_playing, self._bar_line = True, 0
        self._locate(round(self._ticks_since(time)) + 1)
        self._next, self._marked = 1, 0

    def mark_downbeat(self, time: float) -> None:
        """Take the nearest beat as a bar line. The next bar line, if it is marked too, sets the metre."""
        beat = round((self._position - 1 - self._ticks_since(time)) / _TICKS)
        if self._marked is not None and beat - self._marked in _METERS:
            self._meter = beat - self._marked
        self._bar_line = self._marked = beat

    def _ticks_since(self, time: float) -> float:
        """Return how far the last tick lies after `time`."""
        tick_s = slope(self._ticks) if len(self._ticks) >= _FEWEST_TICKS else 0
        return (self._ticks[-1] - time) / tick_s if tick_s > 0 else 0

    def release(self) -> None:
        """Go back to the sender's bars of four."""
        self._meter, self._bar_line, self._marked = 4, 0, None
