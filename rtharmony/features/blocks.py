"""The blocks of samples that the engine takes, and their limits."""

import logging

import numpy as np
from numpy.typing import ArrayLike

from ..errors import HarmonyError

LOWEST_RATE, HIGHEST_RATE, MOST_CHANNELS = 8000, 384_000, 64
_SHAPES = f"a block must be (frames,) or (frames, channels) with 1 to {MOST_CHANNELS} channels"
_SEAMS_TO_JUDGE = 32  # between blocks, before they are said to lie on their side
_FRAMES_TO_JUDGE = 8000  # before 32-bit samples are said to hold 16-bit values

log = logging.getLogger(__name__)


class BlockValidator:
    """Takes one caller's blocks, and catches the mistakes that would otherwise give nothing but N."""

    def __init__(self) -> None:
        self._integer_peak = self._integer_frames = 0
        self._previous: np.ndarray | None = None
        self._seams, self._step_upright, self._step_on_side = 0, 0.0, 0.0

    def take(self, block: ArrayLike) -> np.ndarray:
        """Return contiguous (frames, channels) of float32 or int16."""
        try:
            samples = np.asarray(block)
        except ValueError:
            raise HarmonyError(f"{_SHAPES}, but its rows differ in length") from None
        if samples.dtype.kind == "i" and samples.itemsize > 2 and samples.size:
            if isinstance(block, list | tuple) and isinstance(_first(block), int):
                samples = samples.astype(np.int64)  # on Windows, NumPy 1 has made them int32
            samples = self._wide_integers(samples)
        samples = as_float32(samples, keep_int16=True)
        if self._seams < _SEAMS_TO_JUDGE and 0 < len(samples) < samples.shape[1]:
            self._check_upright(samples)
        return samples

    def _wide_integers(self, samples: np.ndarray) -> np.ndarray:
        """Python's integers become int64, which says nothing of their scale. Their size so far does."""
        self._integer_peak = peak = max(self._integer_peak, int(samples.max()), -int(samples.min()))
        if samples.itemsize == 8 and peak <= 2**15:
            return samples.astype(np.float32) / 2**15
        if samples.itemsize == 8 and peak <= 2**31:
            raise HarmonyError(
                f"a list or an int64 array is taken as 16-bit samples, but this one reaches {peak}; "
                "divide by the full scale, to give floats from -1 to 1"
            )
        # A 32-bit recording may truly begin this quietly, so it is no error. A 24-bit one has a low byte of zero.
        if self._integer_frames < _FRAMES_TO_JUDGE and 2**8 < peak <= 2**15 and (samples & 0xFF).any():
            self._integer_frames += samples.size
            if self._integer_frames >= _FRAMES_TO_JUDGE:
                log.warning("int32 samples of at most %d count as silence; give 16-bit values as int16", peak)
        return samples

    def _check_upright(self, samples: np.ndarray) -> None:
        """A short block could be either way round. Sound runs on smoothly from one block to the next in only one."""
        previous, self._previous = self._previous, samples.astype(np.float64)
        if previous is None or previous.shape != samples.shape or not samples.any():
            return
        self._step_upright += abs(float(samples[0, 0]) - float(previous[-1, 0]))
        self._step_on_side += abs(float(samples[0, 0]) - float(previous[0, -1]))
        if self._seams == _SEAMS_TO_JUDGE - 1 and self._step_on_side < self._step_upright / 2:
            raise HarmonyError(f"{_SHAPES}, but these of {samples.shape} are (channels, frames); pass block.T")
        self._seams += 1


def _first(block: object) -> object:
    return _first(block[0]) if isinstance(block, list | tuple) else block


def as_float32(block: ArrayLike, keep_int16: bool = False) -> np.ndarray:
    """Return contiguous (frames, channels). The engine scales int16 itself, a little at a time, which is quicker."""
    samples = np.asarray(block)
    if samples.ndim == 1:
        samples = samples[:, None]
    if samples.ndim != 2 or (len(samples) and not 0 < samples.shape[1] <= MOST_CHANNELS):
        on_its_side = samples.ndim == 2 and len(samples) <= MOST_CHANNELS < samples.shape[1]
        cure = "; if it is (channels, frames), pass block.T" if on_its_side else ""
        raise HarmonyError(f"{_SHAPES}, not {samples.shape}{cure}")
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
