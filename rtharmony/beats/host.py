"""Beats counted from a DAW's tempo and bar position, in place of the tracker's."""

import math
from typing import NamedTuple

import numpy as np

from ..events import BeatEvent, Event
from .tracker import BeatTracker

_ASTRAY = 0.1  # of a note: more than rounding can explain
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


class TempoUnit:
    """In 6/8, Ardour 7 gives an LV2 its whole beats in eighths, but their fractions and the tempo in quarters.

    The position's pace shows whether a host does so, from the second eighth on.
    """

    def __init__(self) -> None:
        self._counts_quarters = False
        self._earlier: tuple[HostBar, float] | None = None

    def corrected(self, bar: HostBar | None, time: float) -> HostBar | None:
        if not bar or bar.denominator <= 4:
            self._earlier = None
            return bar
        if self._earlier and bar[1:] == self._earlier[0][1:]:
            earlier, elapsed_s = self._earlier[0], time - self._earlier[1]
            fits_quarters = _follows(_from_quarters(earlier), _from_quarters(bar), elapsed_s)
            if fits_quarters != _follows(earlier, bar, elapsed_s):
                self._counts_quarters = fits_quarters
        self._earlier = bar, time
        return _from_quarters(bar) if self._counts_quarters else bar


def _from_quarters(bar: HostBar) -> HostBar:
    scale = bar.denominator / 4
    return bar._replace(beat=bar.beat // 1 + bar.beat % 1 * scale, bpm=bar.bpm * scale)


def _follows(earlier: HostBar, later: HostBar, elapsed_s: float) -> bool:
    return abs(math.remainder(later.beat - earlier.beat - elapsed_s * later.bpm / 60, later.numerator)) < _ASTRAY


class HostBeats(BeatTracker):
    """Stands in an analyzer where its tracker would. `follow` must come before each block."""

    def __init__(self, lead_s: float) -> None:
        self._lead_s = lead_s
        self._sent_s, self._sent_period_s = -math.inf, math.inf  # the time and the length of the last beat

    def follow(self, bar: HostBar, time: float, sample_rate: int) -> None:
        """Take the host's position at the start of the next block, which is at `time`."""
        self._rate, self._now_s = sample_rate, time
        self._meter, self._is_compound = bar.numerator // bar.notes_to_a_beat, bar.notes_to_a_beat > 1
        self._period_s = 60 * bar.notes_to_a_beat / bar.bpm
        self._bar_line_s = time - 60 * bar.beat / bar.bpm
        earliest_s = max(time - _LATEST_S, self._sent_s + min(self._sent_period_s, self._period_s) / 2)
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
            self._sent_s, self._sent_period_s = self._next_s, self._period_s
            time, emitted = round(max(0.0, self._next_s), 6), round(max(start_s, self._next_s - self._lead_s), 6)
            position, bpm = self._number % self._meter + 1, round(60 / self._period_s, 2)
            beats.append(BeatEvent(time, emitted, position, self._meter, bpm, 1.0, self._is_compound))
            self._number += 1
        return sorted([*changes, *beats], key=lambda event: event.emitted) if beats else changes

    def hear_chords(self, events: list[Event]) -> None:
        """The host's bar lines need no evidence."""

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
