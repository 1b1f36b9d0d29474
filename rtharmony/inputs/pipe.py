"""Audio from a pipe, analysed as fast as it comes: a format that announces itself, or else raw PCM."""

import logging
import queue
import threading
import time

import numpy as np

from ..errors import HarmonyError
from ..system import advice
from .formats import pcm
from .formats.reader import open_sound
from .formats.signatures import identify
from .formats.sound import Sound, check_limits
from .formats.stream import Stream
from .source import POLL_S, Chunk, check_channels

_LONGEST_CHUNK_S = 1.0  # what a decoder gives at a time may be far more, and Ctrl-C must not wait for it

log = logging.getLogger(__name__)


class PipeSource:
    """`sample_rate` is that of `raw` until the first samples come, because a session starts before its pipe does."""

    glitches = 0

    def __init__(self, stream: Stream, raw: pcm.Layout, channels: list[int] | None) -> None:
        check_limits(stream.name, raw.sample_rate, raw.channels)
        self.name, self.sample_rate = stream.name, raw.sample_rate
        self._stream, self._raw, self._channels = stream, raw, channels
        self._arrivals: queue.Queue[tuple[int, np.ndarray] | Exception] = queue.Queue(4)
        # Windows cannot wait on a pipe with a time limit, so a thread does the waiting.
        self._pump = threading.Thread(target=self._deliver, daemon=True)
        self._delivered_s = self._starved_s = 0.0

    @property
    def is_recording(self) -> bool:
        """A live stream keeps its reader waiting for about as long as its audio lasts. A recording comes faster."""
        return self._stream.is_file or self._starved_s < self._delivered_s / 2

    def _open(self) -> Sound:
        kind, raw = identify(self._stream), self._raw
        if kind == "MIDI":
            raise HarmonyError(f"{self.name} is MIDI, not audio; pipe it to `{advice.command('analyze', '-')}`")
        if kind:
            sound = open_sound(self._stream, kind, prompt=True)
            log.info("%s is %s: %d Hz, %d channel(s)", self.name, kind, sound.sample_rate, sound.channels)
            return sound
        if self._stream.peek(1):
            log.info(
                "%s has no header; taking it as raw PCM with --rate %d --pcm %s --pcm-channels %d", self.name, *raw
            )
        else:
            log.warning("%s ended before any audio came", self.name)
        return Sound(raw.sample_rate, raw.channels, 0, pcm.blocks(self._stream, raw))

    def _deliver(self) -> None:
        try:
            sound = self._open()
            columns = check_channels(self._channels, sound.channels, self.name)
            step = int(_LONGEST_CHUNK_S * sound.sample_rate)
            for block in sound.blocks:
                for start in range(0, len(block), step):
                    self._arrivals.put((sound.sample_rate, block[start : start + step, columns].copy()))
            raise EOFError
        except Exception as error:  # it is the reader's to handle
            self._arrivals.put(error)

    def read(self, wanted: int) -> Chunk:
        if not self._pump.ident:
            self._pump.start()
        asked_at = time.perf_counter()
        try:
            arrival = self._arrivals.get(timeout=POLL_S)
        except queue.Empty:
            return Chunk(0, np.zeros((0, 1), np.float32))
        finally:
            if self._delivered_s:
                self._starved_s += time.perf_counter() - asked_at
        if isinstance(arrival, Exception):
            raise arrival
        self.sample_rate, samples = arrival
        self._delivered_s += len(samples) / self.sample_rate
        return Chunk(0, samples)

    def reopen(self) -> None:
        """A pipe ends; it is never lost."""

    def close(self) -> None:
        """The stream belongs to the caller."""
