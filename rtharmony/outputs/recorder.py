"""Saves what was heard as 24-bit WAV. The header is true after every block, so the file survives `kill -9`."""

import logging
import wave
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..errors import HarmonyError
from .base import Audio, Message, Output

LARGEST_BYTES = 4_000_000_000  # WAV's sizes have 32 bits
LONGEST_FILLED_GAP_S = 600

log = logging.getLogger(__name__)


class Recorder(Output):
    """Gaps are filled with silence, so events' times hold for the file.

    It goes on in NAME-2.wav and so on when a file is full, a gap is very long, or the device comes back in
    another format. It never overwrites a file.
    """

    wants = (Audio,)
    lossless = True

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() != ".wav":
            raise HarmonyError(f"--record writes WAV; name the file {path.with_suffix('.wav').name}")
        self.name, self._first, self._path = f"recording to {path}", path, path
        try:
            self._file: BinaryIO = path.open("xb", buffering=0)
        except OSError as error:
            raise HarmonyError(f"cannot record to {path}: {error.strerror}; choose another name") from None
        self._wave: wave.Wave_write | None = None
        self._start_s = 0.0

    def handle(self, message: Message) -> None:
        assert isinstance(message, Audio)
        rate, channels = message.sample_rate, message.samples.shape[1]
        if self._wave and (
            (rate, channels) != (self._wave.getframerate(), self._wave.getnchannels())
            or (message.time - self._start_s) * rate * channels * 3 > LARGEST_BYTES
            or message.time - self._start_s - self._wave.tell() / rate > LONGEST_FILLED_GAP_S
        ):
            self._next_file(message.time)
        if not self._wave:
            self._wave = wave.Wave_write(self._file)
            self._wave.setparams((channels, 3, rate, 0, "NONE", ""))
        while (gap := round((message.time - self._start_s) * rate) - self._wave.tell()) > 0:
            self._wave.writeframes(bytes(min(gap, rate) * channels * 3))
        finite = np.nan_to_num(message.samples, posinf=0, neginf=0)
        scaled = np.minimum(np.rint(np.clip(finite, -1, 1) * 2**23), 2**23 - 1).astype("<i4")
        self._wave.writeframes(scaled.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())

    def _next_file(self, start_s: float) -> None:
        self.close()
        part = 2
        while (path := self._first.with_stem(f"{self._first.stem}-{part}")).exists():
            part += 1
        self._path, self._file, self._wave, self._start_s = path, path.open("xb", buffering=0), None, start_s
        log.info("the recording goes on in %s from %.1f s", path, start_s)

    def close(self) -> None:
        with self._file:
            if self._wave:
                self._wave.close()
        if not self._wave:
            self._path.unlink()
