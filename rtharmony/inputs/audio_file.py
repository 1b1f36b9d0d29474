"""Audio files, read block by block: by libsndfile where it can, and otherwise by PyAV (M4A, video)."""

import logging
import os
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from types import TracebackType

import numpy as np
import soundfile

from ..errors import HarmonyError
from ..features.blocks import HIGHEST_RATE, LOWEST_RATE, MOST_CHANNELS
from ..system.quiet import quiet_libraries
from .source import check_channels

SUFFIXES = (
    ".wav", ".wave", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".au", ".flac", ".ogg", ".oga", ".opus",
    ".mp3", ".m4a", ".mp4", ".aac", ".webm", ".wma",
)  # fmt: skip
# FFmpeg's other demuxers include playlists, which would open further files or URLs.
_CONTAINERS = "mov,aac,matroska,asf,mp3,ogg,flac,wav,aiff,caf,amr"
_BLOCK_SAMPLES = 1 << 18

log = logging.getLogger(__name__)


class AudioFile:
    """Iterating yields (frames, channels) blocks, each valid until the next. A damaged end gets a warning."""

    sample_rate: int
    seconds: float  # as the header claims; 0 if unknown

    def __init__(self, path: Path, channels: list[int] | None = None) -> None:
        self._path = path
        try:
            self._file = path.open("rb", buffering=0)
        except OSError as error:
            raise HarmonyError(f"{path}: {error.strerror}; check the name") from None
        try:
            available = self._open()
            if not LOWEST_RATE <= self.sample_rate <= HIGHEST_RATE or not 0 < available <= MOST_CHANNELS:
                raise HarmonyError(
                    f"{path}: {self.sample_rate} Hz with {available} channel(s) is outside the limits of {LOWEST_RATE} "
                    f"to {HIGHEST_RATE} Hz and {MOST_CHANNELS} channels; convert the file"
                )
            self._columns = check_channels(channels, available, str(path))
        except BaseException:
            self._file.close()
            raise

    def _open(self) -> int:
        """Set the rate, the length and the reader; return the number of channels."""
        if self._file.seekable() and not os.fstat(self._file.fileno()).st_size:
            raise HarmonyError(f"{self._path}: the file is empty")
        try:
            with quiet_libraries():
                sound = soundfile.SoundFile(os.dup(self._file.fileno()))
        except soundfile.LibsndfileError:
            return self._open_with_av()
        self.sample_rate, self.seconds = sound.samplerate, sound.frames / sound.samplerate
        self._blocks = _sound_blocks(sound)
        return sound.channels

    def _open_with_av(self) -> int:
        import av

        try:
            self._file.seek(0)
            container = av.open(self._file, "r", options={"format_whitelist": _CONTAINERS}, metadata_errors="replace")
            stream = container.streams.audio[0]
            self.sample_rate, channels = stream.rate, stream.channels
        except (av.FFmpegError, IndexError, OSError, AttributeError):
            raise HarmonyError(
                f"{self._path}: no audio that can be read; use WAV, AIFF, FLAC, Ogg, MP3 or M4A"
            ) from None
        self.seconds = (container.duration or 0) / av.time_base

        def blocks() -> Iterator[np.ndarray]:
            resampler = av.AudioResampler("flt", stream.layout, self.sample_rate)
            with container:
                try:
                    for frame in container.decode(stream):
                        yield from (part.to_ndarray().reshape(-1, channels) for part in resampler.resample(frame))
                except (av.FFmpegError, ValueError) as error:
                    raise OSError(str(error)) from None

        self._blocks = blocks()
        return channels

    def __iter__(self) -> Iterator[np.ndarray]:
        frames = 0
        try:
            for block in self._blocks:
                frames += len(block)
                yield block[:, self._columns]
        except OSError:
            if frames:
                log.warning("%s: damaged after %.1f s; the rest is left out", self._path, frames / self.sample_rate)
        if not frames:
            raise HarmonyError(f"{self._path}: the file holds no audio")

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> "AudioFile":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()


def _sound_blocks(sound: soundfile.SoundFile) -> Iterator[np.ndarray]:
    # The engine turns 16-bit samples into floats several times faster than libsndfile does.
    buffer = np.empty((_BLOCK_SAMPLES // sound.channels, sound.channels), "i2" if sound.subtype == "PCM_16" else "f4")
    blank = np.iinfo("i2").min if buffer.dtype.kind == "i" else np.inf
    can_fail_midway = sound.format in ("FLAC", "MP3", "OGG")
    with sound:
        while True:
            if can_fail_midway:
                buffer.fill(blank)
            try:
                with quiet_libraries() if sound.format == "MP3" else nullcontext():
                    block = sound.read(len(buffer), out=buffer)
            except soundfile.LibsndfileError as error:
                if can_fail_midway:  # the failed read does not say how far it came, but the buffer shows it
                    yield buffer[: np.flatnonzero(buffer[:, 0] != blank).max(initial=-1) + 1]
                raise OSError(str(error)) from None
            if not len(block):
                return
            yield block
