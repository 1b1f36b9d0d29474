"""Saves what was heard as 24-bit WAV. The header is true after every block, so the file survives `kill -9`."""

import logging
import os
import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...errors import HarmonyError
from ..base import Audio, Message, Output

LARGEST_BYTES = 4_000_000_000  # WAV's sizes have 32 bits
LONGEST_FILLED_GAP_S = 600

log = logging.getLogger(__name__)


def check_name(path: Path) -> None:
    if path.suffix.lower() != ".wav":
        raise HarmonyError(f"--record writes WAV; name the file {Path(path.name or 'take').with_suffix('.wav')}")


def _next_name(first: Path) -> Path:
    part = 2
    while os.path.lexists(path := first.with_stem(f"{first.stem}-{part}")):
        part += 1
    return path


class _Wave:
    """Python's wave module leaves out the byte that RIFF wants after data of an odd length."""

    _HEADER = struct.Struct("<4sI4s4sIHHIIHH4sI")

    def __init__(self, file: BinaryIO, rate: int, channels: int) -> None:
        self._file, self.rate, self.channels, self._size = file, rate, channels, 0
        self.append(b"")

    @property
    def frames(self) -> int:
        return self._size // (3 * self.channels)

    def append(self, data: bytes) -> None:
        """Write the samples before the header that counts them."""
        size, frame_bytes = self._size + len(data), 3 * self.channels
        pad = bytes(size % 2)
        self._file.seek(self._HEADER.size + self._size)
        self._file.write(data + pad)
        self._file.seek(0)
        riff = b"RIFF", self._HEADER.size - 8 + size + len(pad), b"WAVE"
        form = b"fmt ", 16, 1, self.channels, self.rate, self.rate * frame_bytes, frame_bytes, 24
        self._file.write(self._HEADER.pack(*riff, *form, b"data", size))
        self._file.flush()
        self._size = size


class Recorder(Output):
    """Gaps are filled with silence, so events' times hold for the file.

    It goes on in NAME-2.wav and so on when a file is full, a gap is very long, or the device comes back in
    another format. It never overwrites a file. If `numbered`, it also begins at the first such name that is free.
    """

    wants = (Audio,)
    lossless = True

    def __init__(self, path: Path, numbered: bool = False) -> None:
        check_name(path)
        self._first = path
        path = _next_name(path) if numbered and os.path.lexists(path) else path
        self.name, self._path = f"recording to {path}", path
        try:
            self._file: BinaryIO = path.open("xb")
        except OSError as error:
            cure = "choose another name" if isinstance(error, FileExistsError) else "choose another folder"
            raise HarmonyError(f"cannot record to {path}: {error.strerror}; {cure}") from None
        self._wave: _Wave | None = None
        self._start_s = 0.0

    def handle(self, message: Message) -> None:
        assert isinstance(message, Audio)
        rate, channels = message.sample_rate, message.samples.shape[1]
        if self._wave and (
            (rate, channels) != (self._wave.rate, self._wave.channels)
            or (message.time - self._start_s) * rate * channels * 3 > LARGEST_BYTES
            or message.time - self._start_s - self._wave.frames / rate > LONGEST_FILLED_GAP_S
        ):
            self._next_file(message.time)
        if not self._wave:
            self._wave = _Wave(self._file, rate, channels)
        while (gap := round((message.time - self._start_s) * rate) - self._wave.frames) > 0:
            self._wave.append(bytes(min(gap, rate) * channels * 3))
        finite = np.nan_to_num(message.samples, posinf=0, neginf=0)
        scaled = np.minimum(np.rint(np.clip(finite, -1, 1) * 2**23), 2**23 - 1).astype("<i4")
        self._wave.append(scaled.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())

    def _next_file(self, start_s: float) -> None:
        self.close()
        path = _next_name(self._first)
        self._path, self._file, self._wave, self._start_s = path, path.open("xb"), None, start_s
        log.info("the recording goes on in %s from %.1f s", path, start_s)

    def close(self) -> None:
        self._file.close()
        if not self._wave:
            self._path.unlink()
