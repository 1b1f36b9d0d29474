"""Which existing files a result may replace. Every destination of `analyze` is put to `Guard`.

An input is never replaced. Without --force, the rest depends on the place:

- beside music, and in the current folder when none was named: only our own .jsonl;
- in any other folder above or below an input: only what looks like an earlier result;
- in a folder that lies apart from the inputs: anything but music;
- under the name that -o gives: anything but music.
"""

import os
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from .. import batch
from ..inputs import audio_file
from ..outputs.files import chord_track

_HEAD_BYTES = 4096


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def identity(path: Path | int) -> tuple[int, int] | None:
    """Return what all names of a file share, whatever their links and letter case; None if there is no such file."""
    try:
        status = os.stat(0 if path == audio_file.STDIN else path)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def is_users_music(path: Path) -> bool:
    """Whether the content is audio, video, or MIDI other than our chord tracks."""
    kind = audio_file.kind_of(path) if os.path.isfile(path) else None
    return kind not in (None, "playlist") and not (kind == "MIDI" and chord_track.is_ours(path))


class Guard:
    """`read` is every file that the command reads, and `searched` the folders in which they were found."""

    def __init__(self, read: Iterable[Path], searched: Iterable[Path], folder: Path, named: bool, force: bool) -> None:
        self._read, self._searched = list(read), [real(path) for path in searched]
        self._folder, self._named, self._force = real(folder), named, force
        self._inputs = set(filter(None, map(identity, self._read)))

    def is_input(self, path: Path | int) -> bool:
        return identity(path) in self._inputs

    def refusal(self, path: Path, pattern: bytes) -> str | None:
        """Return why a file in the folder may not be written. `pattern` is found in such a file of ours."""
        if self.is_input(path):
            return f"{path} is an input, and is never overwritten; give another --output-dir"
        if self._force or not os.path.lexists(path) or self._may_replace(path, pattern):
            return None
        return f"{path} exists and may be your own work; give another --output-dir, or --force"

    def _may_replace(self, path: Path, pattern: bytes) -> bool:
        if is_users_music(path):
            return False
        if not self._named or self._holds_music:
            return path.suffix == ".jsonl" and _looks_like(path, pattern)
        return not self._is_among_inputs or _looks_like(path, pattern)

    @cached_property
    def _holds_music(self) -> bool:
        if any(self._folder in (real(path).parent, real(path.parent)) for path in self._music):
            return True
        return any(batch.is_music(path) and not chord_track.is_ours(path) for path in self._folder.glob("[!.]*"))

    @cached_property
    def _is_among_inputs(self) -> bool:
        below = any(self._folder.is_relative_to(folder) for folder in self._searched)
        return below or any(real(path.parent).is_relative_to(self._folder) for path in self._music)

    @property
    def _music(self) -> list[Path]:
        return [path for path in self._read if path != audio_file.STDIN]


def _looks_like(path: Path, pattern: bytes) -> bool:
    if os.path.islink(path) or not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return False
    return not head or re.search(pattern, head) is not None
