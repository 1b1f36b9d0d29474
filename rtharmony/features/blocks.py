"""The blocks of samples that the engine takes, and their limits."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import HarmonyError

LOWEST_RATE, HIGHEST_RATE, MOST_CHANNELS = 8000, 192_000, 64


def as_float32(block: ArrayLike, keep_int16: bool = False) -> np.ndarray:
    """Return contiguous (frames, channels). The engine scales int16 itself, a little at a time, which is quicker."""
    samples = np.asarray(block)
    if samples.ndim == 1:
        samples = samples[:, None]
    if samples.ndim != 2 or (len(samples) and not 0 < samples.shape[1] <= MOST_CHANNELS):
        raise HarmonyError(
            f"a block must be (frames,) or (frames, channels) with 1 to {MOST_CHANNELS} channels, not {samples.shape}"
        )
    if samples.dtype == np.float32 or (keep_int16 and samples.dtype == np.int16):
        return np.ascontiguousarray(samples)
    if samples.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(samples, np.float32)
    if samples.dtype.kind not in "iu":
        raise HarmonyError(f"samples must be floats or integers, not {samples.dtype}")
    scaled = samples.astype(np.float32, "C")
    scaled *= 2.0 ** (1 - 8 * samples.itemsize)
    return scaled - 1 if samples.dtype.kind == "u" else scaled
