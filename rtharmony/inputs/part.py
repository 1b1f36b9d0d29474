"""A part of an input. It is analysed as if it were the whole, and its events keep the input's own clock."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..errors import HarmonyError
from ..events import Event
from ..midi.notes import Note, Signature


class Part(NamedTuple):
    start_s: float = 0.0
    end_s: float = math.inf

    @classmethod
    def of(cls, start_s: Any, duration_s: Any) -> "Part":
        start_s = 0 if start_s is None else start_s
        if not (isinstance(start_s, Real) and 0 <= float(start_s) < math.inf):
            raise HarmonyError(f"the start must be a number of seconds from zero up, not {start_s!r}")
        if not (duration_s is None or (isinstance(duration_s, Real) and float(duration_s) > 0)):
            raise HarmonyError(f"the duration must be a number of seconds above zero, not {duration_s!r}")
        return cls(float(start_s), float(start_s) + float(duration_s or math.inf))

    def blocks(self, blocks: Iterable[np.ndarray], sample_rate: int, name: str) -> Iterator[np.ndarray]:
        """Read no further than the end. What comes before is decoded, because seeking is inexact in many formats."""
        first, end = np.rint(np.multiply(self, sample_rate, dtype=float)).tolist()
        done, end = 0, max(end, first + 1)
        for block in blocks:
            if done + len(block) > first:
                yield block[int(max(0, first - done)) : int(min(len(block), end - done))]
            if (done := done + len(block)) >= end:
                return
        if done <= first:
            raise HarmonyError(f"{name} ends at {done / sample_rate:g} s, so nothing follows {self.start_s:g} s")

    def notes(self, notes: Iterable[Note]) -> list[Note]:
        """Return what sounds in the part, timed from its start."""
        start, end = self
        return [
            note._replace(start=max(note.start, start) - start, end=min(note.end, end) - start)
            for note in notes
            if note.start < end and (note.start >= start or note.end > start)
        ]

    def signatures(self, signatures: Sequence[Signature]) -> list[Signature]:
        return [signature._replace(time=signature.time - self.start_s) for signature in signatures]

    def on_the_clock(self, events: list[Event]) -> list[Event]:
        """Return the part's events, timed from the start of the input."""
        if not (start := self.start_s):
            return events
        return [replace(e, time=round(e.time + start, 6), emitted=round(e.emitted + start, 6)) for e in events]
