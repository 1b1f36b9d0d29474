"""Raw little-endian PCM from a pipe, analysed as fast as it comes."""

import os
import queue
import threading

import numpy as np

from .source import POLL_S, Chunk, check_channels

FORMATS = {"u8": "u1", "s16le": "<i2", "s24le": "<i4", "s32le": "<i4", "f32le": "<f4"}


class PipeSource:
    name = "standard input"
    glitches = 0

    def __init__(self, descriptor: int, sample_rate: int, pcm: str, width: int, channels: list[int] | None) -> None:
        self.sample_rate = sample_rate
        self._dtype, self._width = np.dtype(FORMATS[pcm]), width
        self._sample_bytes = 3 if pcm == "s24le" else self._dtype.itemsize
        self._columns = check_channels(channels, width, self.name)
        self._leftover = b""
        self._arrivals: queue.Queue[bytes] = queue.Queue(4)
        # Windows cannot wait on a pipe with a time limit, so a thread does the waiting.
        threading.Thread(target=self._pump, args=(descriptor,), daemon=True).start()

    def _pump(self, descriptor: int) -> None:
        try:
            while data := os.read(descriptor, 1 << 16):
                self._arrivals.put(data)
        except OSError:
            pass  # a closed descriptor ends the input like any other end
        self._arrivals.put(b"")

    def read(self, wanted: int) -> Chunk:
        try:
            data = self._arrivals.get(timeout=POLL_S)
        except queue.Empty:
            return Chunk(0, np.zeros((0, 1), np.float32))
        if not data:
            raise EOFError
        data = self._leftover + data
        whole = len(data) - len(data) % (self._sample_bytes * self._width)
        raw, self._leftover = np.frombuffer(data[:whole], np.uint8), data[whole:]
        if self._sample_bytes == 3:
            raw = np.pad(raw.reshape(-1, 3), ((0, 0), (1, 0)))
        return Chunk(0, raw.view(self._dtype).reshape(-1, self._width)[:, self._columns])

    def reopen(self) -> None:
        """A pipe ends; it is never lost."""

    def close(self) -> None:
        """The descriptor belongs to the caller."""
