"""Recorded audio, played aloud and released to the analysis as it is heard."""

import logging
import queue
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..errors import HarmonyError
from ..features.blocks import as_float32
from ..system.quiet import quiet_libraries
from . import portaudio
from .source import POLL_S, Chunk

_PIECE_S = 0.02
_BUFFER_S = 0.2  # roomy, because the analysis waits for the sound and so a delay costs nothing

log = logging.getLogger(__name__)


class _Piece(NamedTuple):
    heard_at: float  # by time.perf_counter
    samples: np.ndarray


class _Speaker:
    """A PortAudio output in mono or stereo, at the recording's rate if it can be."""

    def __init__(self, wanted: str | None, sample_rate: int) -> None:
        sounddevice = portaudio.library()
        if not (outputs := portaudio.devices("output")):
            raise HarmonyError("no audio output found; plug one in or start the sound server, or leave out --play")
        device = portaudio.choose(wanted, outputs, "output")
        self.name, self._rate, self._channels = device.name, sample_rate, min(2, device.channels)
        for rate in (sample_rate, device.sample_rate):
            try:
                with quiet_libraries():
                    self.stream = sounddevice.OutputStream(rate, 0, device.number, self._channels, "float32", _BUFFER_S)
                break
            except sounddevice.PortAudioError as error:
                failure = error
        else:
            raise HarmonyError(f"cannot play to {device.name} ({failure}); try --output-device")
        self._resampler: Any = None
        if rate != sample_rate:
            import av

            self._resampler = av.AudioResampler(rate=rate)

    def start(self) -> None:
        """Fill the buffer with silence, so that the first sample waits as long as any other."""
        self.stream.start()
        self.write(np.zeros((int(self.stream.latency * self._rate), 1), np.float32))

    def write(self, samples: np.ndarray) -> None:
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
        if samples.shape[1] != self._channels:
            samples = samples.mean(axis=1, keepdims=True).repeat(self._channels, axis=1)
        for part in self._resampled(samples) if self._resampler else [samples]:
            self.stream.write(np.ascontiguousarray(part.clip(-1, 1)))

    def _resampled(self, samples: np.ndarray) -> list[np.ndarray]:
        import av

        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", "mono" if self._channels == 1 else "stereo")
        frame.sample_rate = self._rate
        return [part.to_ndarray().reshape(-1, self._channels) for part in self._resampler.resample(frame)]


class PlayedSource:
    """The output's clock sets the pace, so sound and chords cannot drift apart. If it fails, the wall clock does."""

    glitches = 0

    def __init__(self, name: str, blocks: Iterable[np.ndarray], sample_rate: int, device: str | None) -> None:
        self.name, self.sample_rate = name, sample_rate
        self._blocks = blocks
        self._speaker = _Speaker(device, sample_rate)
        self._pieces: queue.SimpleQueue[_Piece | Exception] = queue.SimpleQueue()
        self._next: _Piece | None = None
        self._closing = threading.Event()
        self._player = threading.Thread(target=self._play, daemon=True)

    def _cut(self) -> Iterator[np.ndarray]:
        step = int(_PIECE_S * self.sample_rate)
        for block in self._blocks:
            for start in range(0, len(block), step):
                if self._closing.is_set():
                    return
                yield as_float32(block[start : start + step]).copy()

    def _play(self) -> None:
        pieces = self._cut()
        try:
            with quiet_libraries():  # ALSA reports each underrun
                self._play_aloud(pieces)
            heard_at = time.perf_counter()
            for samples in pieces:  # what is left if the output has failed
                heard_at += len(samples) / self.sample_rate
                self._pieces.put(_Piece(heard_at, samples))
                self._closing.wait(heard_at - time.perf_counter())
            raise EOFError
        except Exception as error:  # it is the reader's to handle
            self._pieces.put(error)

    def _play_aloud(self, pieces: Iterator[np.ndarray]) -> None:
        stream = self._speaker.stream
        try:
            self._speaker.start()
            for samples in pieces:
                try:
                    self._speaker.write(samples)
                finally:
                    self._pieces.put(_Piece(time.perf_counter() + stream.latency, samples))
            if not self._closing.is_set():
                stream.stop()  # waits until the buffer has been heard
        except portaudio.library().PortAudioError as error:
            log.warning("%s has stopped (%s); going on without sound", self._speaker.name, error)
        finally:
            stream.close(ignore_errors=True)

    def read(self, wanted: int) -> Chunk:
        nothing = Chunk(0, np.zeros((0, 1), np.float32))
        if not self._player.ident:
            self._player.start()
        if self._next is None:
            try:
                arrival = self._pieces.get(timeout=POLL_S)
            except queue.Empty:
                return nothing
            if isinstance(arrival, Exception):
                raise arrival
            self._next = arrival
        early_s = self._next.heard_at - time.perf_counter()
        time.sleep(min(max(0, early_s), POLL_S))
        if early_s > POLL_S:
            return nothing
        samples, self._next = self._next.samples, None
        return Chunk(0, samples)

    def reopen(self) -> None:
        """A recording is never lost."""

    def close(self) -> None:
        self._closing.set()
        if not self._player.ident:
            self._speaker.stream.close(ignore_errors=True)
            return
        portaudio.wait_for_closing(self._player)
