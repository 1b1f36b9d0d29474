"""A plug-in's audio as an input."""

import numpy as np

from ...beats.host import HostBar, TempoUnit
from ..source import POLL_S, Chunk, check_channels
from . import protocol
from .connection import Connection

NAME = "the plug-in"


class PluginSource:
    """Reads whichever connection it is given. `sample_rate` is a guess until the first audio comes."""

    name, glitches = NAME, 0

    def __init__(self, channels: list[int] | None) -> None:
        self.sample_rate = 48000
        self.bar: HostBar | None = None  # at the start of the last chunk
        self._columns = check_channels(channels, protocol.CHANNELS, NAME)
        self.attach(None)

    def attach(self, connection: Connection | None) -> None:
        self.connection = connection
        self._expected: int | None = None  # the frame with which the next piece should begin
        self._is_announced, self._tempo_unit = False, TempoUnit()

    def wait(self) -> bool:
        """Wait briefly for audio. Return True, once, if it begins afresh. Raise EOFError if the plug-in has gone."""
        piece = self.connection and self.connection.peek(POLL_S)
        if not piece or not piece.afresh or self._expected is None or self._is_announced:
            return False
        self._is_announced = True
        return True

    def read(self, wanted: int) -> Chunk:
        """Return what `wait` has found."""
        if not (piece := self.connection and self.connection.take()):
            return Chunk(0, np.zeros((0, 1), np.float32))
        lost = 0 if self._expected is None else piece.start - self._expected
        self._expected, self._is_announced = piece.start + len(piece.samples), False
        self.sample_rate, self.bar = piece.rate, self._tempo_unit.corrected(piece.bar, piece.start / piece.rate)
        return Chunk(lost / piece.rate, piece.samples[:, self._columns])

    def reopen(self) -> None:
        """The listener attaches the next connection."""

    def close(self) -> None:
        """The connection belongs to whoever attached it."""
