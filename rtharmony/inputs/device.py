"""Capture from a PortAudio input through the ring."""

import re
import threading
import time
from itertools import product

import numpy as np

from .._ext.capture.ring import Ring
from .._ext.dsp.pipeline import Pipeline
from ..errors import HarmonyError, UnavailableError
from ..features.blocks import HIGHEST_RATE, LOWEST_RATE
from ..system.quiet import quiet_libraries
from . import portaudio
from .source import BACKLOG_S, POLL_S, Chunk, InputLostError, check_channels

RING_S = 2.0
SILENT_LIMIT_S = 0.6  # callbacks that stop for this long mean that the device has gone
FIRST_CALLBACK_LIMIT_S = 3.0
_LATEST_BACKLOG_S = 10.0  # after a stall; from then on, audio that is ahead of the wall clock is only drift
_USUAL_BUFFER_S = 0.015
# ALSA calls back for each quarter of its buffer. The old host APIs of Windows drop audio with less than these.
_BUFFERS_S = {"ALSA": 0.06, "MME": 0.09, "Windows DirectSound": 0.12}


def _stable(name: str) -> str:
    """ALSA puts the card's number in its name, and that changes when it is plugged in again."""
    return re.sub(r" \(hw:\d+,", " (hw:,", name)


class RingSource:
    """The reading side of a ring, whatever fills it."""

    _earlier_glitches = 0
    _columns: list[int] | slice = slice(None)

    def __init__(self, name: str, ring: Ring, sample_rate: int, buffer_s: float) -> None:
        self.name, self.ring, self.sample_rate, self.buffer_s = name, ring, sample_rate, buffer_s
        self._heard_at = self._read_at = time.perf_counter()
        self._limit_s = FIRST_CALLBACK_LIMIT_S
        self._column_numbers = np.arange(ring.channels, dtype=np.intc)[self._columns]
        # After a stall: the frames that were counted as lost though they never came, and those that have come since.
        self._written_off, self._written_off_at, self._frames_since = 0, 0.0, 0

    @property
    def glitches(self) -> int:
        return self._earlier_glitches + self.ring.device_overflows

    @property
    def delivered_at(self) -> float:
        """When the newest audio that was read entered the ring, by time.perf_counter."""
        return time.perf_counter() - self.ring.age_s

    def feed(self, pipeline: Pipeline, leader: Pipeline | None, enough: int, most: int) -> tuple[np.ndarray, int]:
        """Push the audio through a pipeline as it comes, until that calls for Python or `enough` frames are read.

        Return the audio, at most `most` frames, and how many of them the last push left over. If there is no audio,
        `read` must deal with what is wrong.
        """
        out = np.empty((min(most, int(BACKLOG_S * self.sample_rate)), len(self._column_numbers)), np.float32)
        if self._written_off or time.perf_counter() - self._read_at > BACKLOG_S:
            return out[:0], 0
        fed, left = self.ring.feed(pipeline, leader, self._column_numbers, out, enough, POLL_S)
        if fed:
            self._heard_at = self._read_at = self.delivered_at
            self._limit_s = SILENT_LIMIT_S
        return out[:fed], left

    def read(self, wanted: int) -> Chunk:
        self.ring.wait(wanted, POLL_S)
        now = time.perf_counter()
        if now - self._read_at > BACKLOG_S + POLL_S:
            return self._catch_up()
        self._read_at = now
        lost, samples = self.ring.read(int(BACKLOG_S * self.sample_rate))
        if lost or len(samples):
            self._heard_at, self._limit_s = now, SILENT_LIMIT_S
        elif now - self._heard_at > self._limit_s:
            raise InputLostError
        if self._written_off and (late := self._late_backlog(lost + len(samples), now)):
            lost, samples = max(0, lost - late), samples[max(0, late - lost) :]
        return Chunk(lost / self.sample_rate, samples[:, self._columns])

    def _late_backlog(self, frames: int, now: float) -> int:
        """Return how many of the frames that have just come were written off already: those that outrun the clock."""
        waited_s = now - self._written_off_at
        if waited_s > _LATEST_BACKLOG_S:
            self._written_off = 0
        ahead = self._frames_since + frames - int((waited_s + POLL_S) * self.sample_rate)
        late = max(0, min(ahead, frames, self._written_off))
        self._written_off -= late
        self._frames_since += frames - late
        return late

    def _catch_up(self) -> Chunk:
        """After this process was held up, throw away all that is stale.

        A sound server may now deliver its backlog in a burst, while a plain driver has dropped it without
        saying how much. So discard until audio comes no faster than time passes, then take the larger of
        what was discarded and what the wall clock says is missing. A busy server's burst may come later still.
        """
        lost, nothing = self.ring.read(0)
        for _ in range(25):
            before = time.perf_counter()
            time.sleep(0.04)
            burst, _ = self.ring.read(0)
            lost += burst
            if burst < 2 * (time.perf_counter() - before) * self.sample_rate:
                break
        now = time.perf_counter()
        lost -= self._late_backlog(lost, now)
        unseen = int((now - self._heard_at) * self.sample_rate) - lost
        if unseen > POLL_S * self.sample_rate:
            lost += unseen
            self._written_off, self._written_off_at, self._frames_since = self._written_off + unseen, now, 0
        self._heard_at = self._read_at = now
        return Chunk(lost / self.sample_rate, nothing[:, self._columns])

    def reopen(self) -> None:
        raise HarmonyError(f"{self.name} has stopped")

    def close(self) -> None:
        """Whoever fills the ring stops it."""


class DeviceSource(RingSource):
    """Opens the device at its own rate. Without `channels` it takes the first two."""

    def __init__(self, wanted: str | None, channels: list[int] | None) -> None:
        self._channels, self._busy = channels, threading.RLock()
        self._open(portaudio.choose(wanted, portaudio.devices()))

    def _open(self, device: portaudio.Device) -> None:
        sounddevice = portaudio.library()
        channels = self._channels or [1, 2][: device.channels]
        self._columns = check_channels(channels, device.channels, device.name)
        needed = max(channels)
        widths = [w for w in (needed, needed + needed % 2, device.channels, 1) if w <= device.channels]
        rates = [r for r in (device.sample_rate, 48000, 44100, 96000, 16000) if LOWEST_RATE <= r <= HIGHEST_RATE]
        failure, buffer_s = None, _BUFFERS_S.get(device.host, _USUAL_BUFFER_S)
        for rate, width in product(dict.fromkeys(rates), dict.fromkeys(widths)):
            if width < needed and self._channels:
                continue
            ring = Ring(int(RING_S * rate), width)
            callback, userdata = ring.addresses
            try:
                with quiet_libraries():
                    # sounddevice's documented way to give PortAudio a C callback.
                    stream = sounddevice._StreamBase(
                        "input", rate, 0, device.number, width, "float32", buffer_s,
                        callback=callback, userdata=sounddevice._ffi.cast("void *", userdata), wrap_callback=None,
                    )  # fmt: skip
                    try:
                        stream.start()
                    except sounddevice.PortAudioError:
                        stream.close()
                        raise
            except sounddevice.PortAudioError as error:
                failure = failure or error
                continue
            if width < needed:
                self._columns = slice(None)
            self._device, self._stream = device, stream
            super().__init__(device.name, ring, round(stream.samplerate), stream.latency)
            return
        raise UnavailableError(
            f"cannot open {device.name} ({failure}); close other programs that use it, or use --device"
        )

    def reopen(self) -> None:
        """Find the same device by name: numbers change whenever devices come and go."""
        with self._busy:
            self._close_stream()
            portaudio.rescan()
            wanted = _stable(self._device.full_name)
            matches = [device for device in portaudio.devices() if _stable(device.full_name) == wanted]
            if not matches:
                raise HarmonyError(f"{self.name} is still missing")
            glitches = self.glitches
            self._open(next((device for device in matches if device.name == self.name), matches[0]))
            self._earlier_glitches = glitches

    def _close_stream(self) -> None:
        with self._busy:
            if not self._stream.closed:
                with quiet_libraries():
                    self._stream.close(ignore_errors=True)

    def close(self) -> None:
        closer = threading.Thread(target=self._close_stream, daemon=True)
        closer.start()
        portaudio.wait_for_closing(closer)
