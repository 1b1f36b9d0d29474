"""The roll of sounding and struck notes, and the moments at which `clavier` looks at it.

A *step* begins at an onset and gathers all that is struck within GATHER_S. While notes are held there is a step every
TICK_S, and a last one after REST_S of silence. So the work follows the playing, and no result depends on where a grid
of frames happens to fall.

A *table* of notes has a row of start, end, pitch, velocity and part for each, in order of start. A note that still
sounds ends at infinity.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._ext.clavier.roll import around
from .notes import REST_S

GATHER_S = 0.05
AHEAD_S = 0.17  # how far the look-ahead reaches: what a latency of 200 ms leaves
TICK_S = 0.35
START, END, PITCH, VELOCITY, PART = range(5)


class Step(NamedTuple):
    time: float
    is_rest: bool


BEFORE_ANY = Step(-math.inf, True)


def next_step(table: np.ndarray, last: Step) -> Step:
    """Return the step after `last`, at infinity if there is none. It is final once GATHER_S more is known."""
    onset, silent_from = around(table, last.time + GATHER_S)
    tick, rest = last.time + TICK_S, max(silent_from + REST_S, last.time + GATHER_S)
    if last.is_rest or onset < min(tick, rest) + GATHER_S:
        return Step(onset, False)
    return Step(rest, True) if rest <= tick else Step(tick, False)


@dataclass(eq=False, slots=True)
class RollNote:
    """A note on the roll. Its end is filled in when it comes."""

    start: float
    end: float
    pitch: int
    velocity: int
    part: int


class Roll:
    """The notes of one stream that still matter, in order of start."""

    def __init__(self) -> None:
        self.sounds: list[RollNote] = []
        self.sounding: dict[int, RollNote] = {}  # by name
        self._presses = 0
        self._table: np.ndarray | None = None

    def press(self, time: float, pitch: int, velocity: int, part: int) -> int:
        self._presses += 1
        self.sounding[self._presses] = sound = RollNote(time, math.inf, pitch, velocity, part)
        self.sounds.append(sound)
        self._table = None
        return self._presses

    def release(self, time: float, name: int) -> None:
        self.sounding.pop(name).end = time
        self._table = None

    def table(self) -> np.ndarray:
        if self._table is None:
            rows = [(s.start, s.end, s.pitch, s.velocity, s.part) for s in self.sounds]
            self._table = np.array(rows, float).reshape(-1, PART + 1)
        return self._table

    def forget(self, before: float) -> None:
        """Drop the notes that ended before a time."""
        table = self.table()
        self._table = table[table[:, END] >= before]
        self.sounds = [sound for sound in self.sounds if sound.end >= before]
