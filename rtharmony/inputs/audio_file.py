"""Audio and video files and standard input, read block by block."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from io import FileIO
from pathlib import Path
from types import TracebackType

import numpy as np

from ..errors import HarmonyError
from ..system import advice, wildcards
from .formats.reader import open_sound
from .formats.signatures import identify
from .formats.stream import Stream
from .source import check_channels

STDIN = Path("-")
# What a search of a folder takes without looking inside. `.ts` is left out, because it is also TypeScript.
SUFFIXES = (
    ".wav", ".wave", ".bwf", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".au", ".snd", ".voc",
    ".flac", ".wv", ".ape", ".tta", ".tak", ".shn", ".dsf", ".dff", ".thd", ".mlp",
    ".ogg", ".oga", ".opus", ".spx", ".mp3", ".mp2", ".mpa", ".mpga", ".m4a", ".m4b", ".m4r", ".aac", ".wma", ".mka",
    ".weba", ".ac3", ".eac3", ".ec3", ".dts", ".amr", ".mpc", ".ra", ".oma",
    ".mp4", ".m4v", ".mov", ".3gp", ".3g2", ".mkv", ".webm", ".avi", ".wmv", ".asf", ".flv", ".ogv", ".mpg", ".mpeg",
    ".vob", ".m2ts", ".mxf", ".dv", ".rm",
)  # fmt: skip
_PLAYLIST_SUFFIXES = (".m3u", ".m3u8", ".pls", ".cue", ".xspf", ".mpd")


def name_of(path: Path) -> str:
    return "standard input" if path == STDIN else str(path)


def open_stream(path: Path) -> Stream:
    """Open a file, a named pipe or STDIN, or say why that cannot be done."""
    try:
        file = FileIO(0, closefd=False) if path == STDIN else path.open("rb", buffering=0)
    except OSError as error:
        raise HarmonyError(_why_not(path, error)) from None
    if file.isatty():
        file.close()
        raise HarmonyError(f"{name_of(path)} is a terminal; pipe audio in, or name a file")
    return Stream(file, name_of(path))


def _why_not(path: Path, error: OSError) -> str:
    if url := re.match(r"([a-z][a-z0-9+.-]+):/+(.*)", path.as_posix(), re.IGNORECASE):  # Path has merged the slashes
        if url[1] == "file":
            return f"file:///{url[2]} is a URL; give the file's path"
        return f"{url[1]}://{url[2]} is a URL, and only local files are read; download it first, or pipe it in as -"
    if os.path.isdir(path):  # Windows would say that permission is denied
        return f"{path}: {os.strerror(errno.EISDIR)}"
    if wildcards.has_wildcards(path) and not os.path.lexists(path):
        return f"{path}: no file matches; check the name"
    if isinstance(error, FileNotFoundError):
        try:
            neighbours = [file.name for file in path.parent.iterdir()]
        except OSError:
            neighbours = []
        nearest = advice.nearest(path.name, neighbours)
        cure = f"did you mean {path.with_name(nearest)}?" if nearest else "check the name"
        return f"{path}: {error.strerror}; {cure}"
    return f"{name_of(path)}: {error.strerror}"


def kind_of(path: Path) -> str | None:
    """Return the format that a regular file's first bytes show, if any."""
    try:
        with path.open("rb", buffering=0) as file:
            return identify(Stream(file, str(path)))
    except OSError:
        return None


class AudioFile:
    """Iterating yields (frames, channels) blocks, each valid until the next. Damage gets a warning.

    `stream` is the path, if the caller has opened it already.
    """

    def __init__(self, path: Path, channels: list[int] | None = None, stream: Stream | None = None) -> None:
        self._stream = stream or open_stream(path)
        try:
            kind = identify(self._stream)
            if kind == "MIDI":
                raise HarmonyError(f"{name_of(path)} is MIDI, not audio; try `{advice.command('analyze', path)}`")
            if kind is None and path.suffix.lower() in _PLAYLIST_SUFFIXES:
                kind = "playlist"
            self._sound = open_sound(self._stream, kind)
            self._columns = check_channels(channels, self._sound.channels, name_of(path))
        except BaseException:
            self._stream.close()
            raise
        self.name, self.sample_rate = self._stream.name, self._sound.sample_rate
        self.seconds = self._sound.seconds  # as a header states it; 0 if none does

    @property
    def share_read(self) -> float:
        return self._stream.share_read

    def __iter__(self) -> Iterator[np.ndarray]:
        empty = True
        for block in self._sound.blocks:
            empty = False
            yield block[:, self._columns]
        if empty:
            raise HarmonyError(f"{self._stream.name}: it holds no audio")

    def close(self) -> None:
        with suppress(ValueError):  # another thread is still waiting for a pipe
            self._sound.blocks.close()
        self._stream.close()

    def __enter__(self) -> "AudioFile":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()
