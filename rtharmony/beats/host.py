"""Beats counted from a DAW's tempo and bar position, in place of the tracker's."""

import math
from typing import NamedTuple

import numpy as np

from ..events import BeatEvent, Event
from .tracker import BeatTracker

_LATEST_S = 0.03  # a beat that has only just gone by is still sent, as when playback starts on it


class HostBar(NamedTuple):
    """`beat` counts from 0 at the bar line. It and `bpm` are in the time signature's own notes: eighths in 6/8."""

    beat: float
    bpm: float
    numerator: int
    denominator: int

    @property
    def notes_to_a_beat(self) -> int:
        return 3 if self.denominator >= 8 and self.numerator > 3 and self.numerator % 3 == 0 else 1


class HostBeats(BeatTracker):
    """Stands in an analyzer where its tracker would. `follow` must come before each block."""

    def __init__(self, lead_s: float) -> None:
        self._lead_s = lead_s
        self._sent_s = -math.inf  # the time of the last beat

    def follow(self, bar: HostBar, time: float, sample_rate: int) -> None:
        """Take the host's position at the start of the next block, which is at `time`."""
        self._rate, self._now_s = sample_rate, time
        self._meter, self._is_compound = bar.numerator // bar.notes_to_a_beat, bar.notes_to_a_beat > 1
        self._period_s = 60 * bar.notes_to_a_beat / bar.bpm
        self._bar_line_s = time - 60 * bar.beat / bar.bpm
        earliest_s = max(time - _LATEST_S, self._sent_s + self._period_s / 2)
        self._number = math.ceil((earliest_s - self._bar_line_s) / self._period_s)  # of the next, from the bar line

    @property
    def _next_s(self) -> float:
        return self._bar_line_s + self._number * self._period_s

    def process(self, samples: np.ndarray, changes: list[Event]) -> list[Event]:
        start_s = self._now_s
        self._now_s += len(samples) / self._rate
        beats = []
        # A beat at the block's very end waits for the next, which may bring a new time signature or a jump.
        while self._next_s - self._lead_s < self._now_s - 0.5 / self._rate:
            self._sent_s = self._next_s
            time, emitted = round(max(0.0, self._next_s), 6), round(max(start_s, self._next_s - self._lead_s), 6)
            position, bpm = self._number % self._meter + 1, round(60 / self._period_s, 2)
            beats.append(BeatEvent(time, emitted, position, self._meter, bpm, 1.0, self._is_compound))
            self._number += 1
        return sorted([*changes, *beats], key=lambda event: event.emitted) if beats else changes

    def finish(self, changes: list[Event]) -> list[Event]:
        return changes

    def samples_wanted(self) -> int:
        return max(0, math.ceil((self._next_s - self._lead_s - self._now_s) * self._rate)) + 1

    def tap(self, time: float) -> None:
        """The host is not to be corrected."""

    def mark_downbeat(self, time: float) -> None:
        """Nor are its bars."""

    def release(self) -> None:
        """After a jump, the next beat may come at once."""
        self._sent_s = -math.inf
