"""Recorded audio, released at the speed at which it would be played."""

import time
from collections.abc import Iterable

import numpy as np

from .source import BACKLOG_S, POLL_S, Chunk


class PacedSource:
    """Behaves like a device: a reader that falls behind by more than BACKLOG_S skips to the present."""

    glitches = 0

    def __init__(self, name: str, blocks: Iterable[np.ndarray], sample_rate: int) -> None:
        self.name, self.sample_rate = name, sample_rate
        self._blocks = iter(blocks)
        self._block = next(self._blocks)
        self._position, self._started = 0, 0.0

    def read(self, wanted: int) -> Chunk:
        self._started = self._started or time.perf_counter()
        wanted = min(wanted, int(POLL_S * self.sample_rate))
        early_s = self._started + (self._position + wanted) / self.sample_rate - time.perf_counter()
        time.sleep(max(0, early_s))
        lost = int(-early_s * self.sample_rate) if -early_s > BACKLOG_S else 0
        remaining = lost
        while remaining:
            remaining -= len(self._take(remaining))
        return Chunk(lost / self.sample_rate, self._take(wanted).copy())

    def _take(self, most: int) -> np.ndarray:
        while not len(self._block):
            try:
                self._block = next(self._blocks)
            except StopIteration:
                raise EOFError from None
        taken, self._block = self._block[:most], self._block[most:]
        self._position += len(taken)
        return taken

    def reopen(self) -> None:
        """A recording is never lost."""

    def close(self) -> None:
        """The blocks belong to the caller."""
