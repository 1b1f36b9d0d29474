"""What a program may give in place of a path: an open file, or an array of samples."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from numbers import Real
from typing import IO, Any

import numpy as np

from ..errors import HarmonyError
from ..features.blocks import HIGHEST_RATE, LOWEST_RATE, MOST_CHANNELS, BlockValidator
from .formats.sound import BLOCK_SAMPLES
from .formats.stream import Stream
from .source import check_channels


@contextmanager
def stream_of(file: IO[bytes]) -> Iterator[Stream]:
    """Copy the rest of an open file to a temporary one, in which decoders can seek. The caller's stays open."""
    name = name if isinstance(name := getattr(file, "name", None), str) else "the open file"
    with tempfile.TemporaryFile() as copy:
        try:
            if not isinstance(file.read(0), bytes):
                raise ValueError('it is open as text; open it with "rb"')
            shutil.copyfileobj(file, copy)
            copy.flush()
        except (OSError, TypeError, ValueError) as error:
            raise HarmonyError(f"{name} cannot be read: {error}") from None
        with FileIO(copy.fileno(), closefd=False) as unbuffered:
            unbuffered.seek(0)
            yield Stream(unbuffered, name)


class AudioArray:
    """Samples shaped (frames,) or (frames, channels), read as an AudioFile is."""

    name = "the array"

    def __init__(self, samples: Any, sample_rate: Any, channels: list[int] | None) -> None:
        if isinstance(samples, bytes | bytearray):
            raise HarmonyError("for the bytes of a file, give io.BytesIO(data); for a path, give a str")
        if not (hasattr(samples, "__array__") or isinstance(samples, list)):
            raise HarmonyError(f"expected a path, an open file or an array of samples, not {type(samples).__name__}")
        if not (isinstance(sample_rate, Real) and LOWEST_RATE <= float(sample_rate) <= HIGHEST_RATE):
            raise HarmonyError(
                f"an array of samples needs a sample_rate of {LOWEST_RATE} to {HIGHEST_RATE} Hz, not {sample_rate!r}"
            )
        self._samples = BlockValidator().take(samples)
        if not len(self._samples):
            raise HarmonyError(f"{self.name} holds no audio")
        self._columns = check_channels(channels, self._samples.shape[1], self.name)
        self.sample_rate = round(float(sample_rate))
        self.seconds, self.share_read = len(self._samples) / self.sample_rate, 0.0

    def __iter__(self) -> Iterator[np.ndarray]:
        step = BLOCK_SAMPLES // MOST_CHANNELS
        for first in range(0, len(self._samples), step):
            yield self._samples[first : first + step, self._columns]
