"""A song's title and artist, as its file states them."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from .audio_file import STDIN, kind_of
from .midi import chunks
from .midi.file import LARGEST_BYTES

_LONGEST = 200  # characters
_TRACK_NAME = b"\xff\x03"
# What sequencers call a first track when nobody has named the song.
_NO_TITLE = re.compile(
    r"(?i)((untitled|unnamed|new song|tempo|conductor|control|master|midi|track|seq(uence)?|inst(rument)?|staff|chords"
    r"|(acoustic |grand |electric )*(piano|guitar|bass)|keys|drums|melody|soft karaoke)|[\W\d_])*"
)


class Tags(NamedTuple):
    """What is not stated is empty."""

    title: str = ""
    artist: str = ""


def read_tags(path: Path) -> Tags:
    """A pipe cannot be read again, and so has no tags. Nor has a file that cannot be read."""
    if path == STDIN or not os.path.isfile(path):
        return Tags()
    try:
        tags = _of_midi(path) if kind_of(path) == "MIDI" else _of_audio(path)
    except (OSError, ValueError):
        return Tags()
    return Tags(*(" ".join(text.replace("\0", " ").split())[:_LONGEST] for text in tags))


def _of_audio(path: Path) -> Tags:
    """Ogg keeps its tags with the stream. Elsewhere a stream's title is a name such as "Stereo"."""
    import av

    from .formats.track import open_container

    try:
        with path.open("rb") as file, open_container(file) as container:
            streams = container.streams.audio[:1] if container.format.name == "ogg" else ()
            found = {key.lower(): text for each in (*streams, container) for key, text in each.metadata.items()}
    except av.FFmpegError:
        return Tags()
    return Tags(found.get("title", ""), found.get("artist") or found.get("album_artist") or found.get("author", ""))


def _of_midi(path: Path) -> Tags:
    """The name of the first track is the song's. The standard has no place for an artist, and names no encoding."""
    with path.open("rb") as file:
        first = chunks.split(file.read(LARGEST_BYTES)).tracks[0]
    name = next((message[2:] for _, message in chunks.messages(first) if message.startswith(_TRACK_NAME)), b"")
    try:
        title = name.decode()
    except UnicodeDecodeError:
        title = name.decode("cp1252", "replace")
    return Tags("" if _NO_TITLE.fullmatch(title[:_LONGEST]) else title)
