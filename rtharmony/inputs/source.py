"""What the live loop asks of an input."""

from typing import NamedTuple, Protocol

import numpy as np

from ..errors import HarmonyError

POLL_S = 0.1  # the longest that a read may wait, so that the loop notices a request to stop
BACKLOG_S = 0.5  # a reader that falls further behind than this skips to the present


class InputLostError(Exception):
    """The device has gone. The loop will try `reopen`."""


class Chunk(NamedTuple):
    lost_s: float  # audio that went missing just before this
    samples: np.ndarray  # (frames, channels), perhaps empty


class AudioSource(Protocol):
    name: str
    sample_rate: int

    @property
    def glitches(self) -> int:
        """How many drop-outs of unknown length the driver has reported."""

    def read(self, wanted: int) -> Chunk:
        """Wait up to POLL_S for `wanted` frames and return what there is. Raise EOFError at the end."""

    def reopen(self) -> None:
        """After InputLostError: try again, or raise HarmonyError."""

    def close(self) -> None: ...


def check_channels(channels: list[int] | None, available: int, name: str) -> list[int] | slice:
    """Turn channel numbers, counted from 1, into an index; None is all."""
    if channels and max(channels) > available:
        raise HarmonyError(f"{name} has {available} channel(s), so no channel {max(channels)}; change --channels")
    if not channels:
        return slice(None)
    in_a_row = channels == list(range(channels[0], channels[-1] + 1))
    return slice(channels[0] - 1, channels[-1]) if in_a_row else [channel - 1 for channel in channels]
