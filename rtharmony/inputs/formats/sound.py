"""What every decoder returns."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ...errors import HarmonyError
from ...features.blocks import HIGHEST_RATE, LOWEST_RATE, MOST_CHANNELS

BLOCK_SAMPLES = 1 << 18  # in all channels; enough to make the work for each block vanish

Blocks = Generator[np.ndarray, None, None]  # of (frames, channels), int16 or float32, each valid until the next


class Sound(NamedTuple):
    sample_rate: int
    channels: int
    seconds: float  # as a header states it; 0 if none does
    blocks: Blocks


class UnreadableError(HarmonyError):
    """This decoder finds no audio. Another may."""


def check_limits(name: str, sample_rate: int, channels: int) -> None:
    if not (LOWEST_RATE <= sample_rate <= HIGHEST_RATE and 0 < channels <= MOST_CHANNELS):
        raise HarmonyError(
            f"{name}: {sample_rate} Hz with {channels} channel(s) is outside the limits of {LOWEST_RATE} "
            f"to {HIGHEST_RATE} Hz and {MOST_CHANNELS} channels; convert it"
        )
