"""Choosing a decoder. What comes out is the sound that FFmpeg would play, at the times at which it would."""

import logging
import math
import re
import shlex
import tempfile
from contextlib import closing, suppress
from io import FileIO

from ...errors import HarmonyError
from ...system.quiet import quiet_libraries
from . import pcm
from .sound import Blocks, Sound, UnreadableError, check_limits
from .stream import Stream

_FOR_LIBSNDFILE = {"WAV", "Wave64", "AIFF", "CAF", "AU", "FLAC"}
_NEED_SEEKING = {"CAF", "Wave64", "WavPack", "APE", "TTA", "TAK", "Musepack", "DSD"}
_SURROUND_SYNC = re.compile(rb"\xff\x1f\x00\xe8[\xf0-\xff]\x07|\xfe\x7f\x01\x80[\0-\xff]\xfc|\x72\xf8\x1f\x4e")
_SURROUND_SEARCH_BYTES = 1 << 15
_MP4_SEARCH_BYTES = 1 << 20

log = logging.getLogger(__name__)


def open_sound(stream: Stream, kind: str | None, prompt: bool = False) -> Sound:
    """`kind` is what `signatures.identify` says. With `prompt`, samples are passed on as soon as they come."""
    if not stream.peek(1):
        raise HarmonyError(f"{stream.name}: the {'file' if stream.is_file else 'input'} is empty")
    if kind == "playlist":
        raise HarmonyError(f"{stream.name}: a playlist holds no audio of its own; name its files instead")
    try:
        return _from_file(stream, kind) if stream.is_file else _from_pipe(stream, kind, prompt)
    except UnreadableError as error:
        raise HarmonyError(f"{stream.name}: {error}") from None


def _through_ffmpeg(stream: Stream, kind: str | None = None, prompt: bool = False) -> Sound:
    from . import ffmpeg

    return ffmpeg.decode(stream, kind == "Ogg", prompt)


def _through_libsndfile(stream: Stream) -> Sound:
    from . import sndfile

    def blocks(first: Blocks) -> Blocks:
        done = 0
        try:
            for block in first:
                done += len(block)
                yield block
        except sndfile.StoppedShortError:
            yield from _rest_through_ffmpeg(stream, done)

    sound = sndfile.decode(stream)
    return sound._replace(blocks=blocks(sound.blocks))


def _rest_through_ffmpeg(stream: Stream, done: int) -> Blocks:
    """FFmpeg reads past damage, and into a second file that was joined on."""
    try:
        sound = _through_ffmpeg(stream)
    except UnreadableError:
        log.warning("%s: damaged; the rest is left out", stream.name)
        return
    for block in sound.blocks:
        if done < len(block):
            yield block[done:]
        done = max(0, done - len(block))


def _from_file(stream: Stream, kind: str | None) -> Sound:
    if kind == "WAV" and (header := pcm.wav_header(stream)):
        if len(_SURROUND_SYNC.findall(stream.peek(_SURROUND_SEARCH_BYTES, header.data_start))) > 1:
            return _through_ffmpeg(stream)  # DTS and AC-3 travel disguised as PCM
        if header.data_bytes in (0, math.inf):
            return _plain_wav(stream, header)
        stated_end = max(header.riff_end, header.data_start + int(header.data_bytes))
        if stream.size - stated_end > header.layout.frame_bytes * header.layout.sample_rate:
            (file := stream.rewound()).seek(stated_end)
            _warn_unless_tag(stream, file.read(16))
    if kind in _FOR_LIBSNDFILE:
        with suppress(UnreadableError):
            return _through_libsndfile(stream)
    try:
        return _through_ffmpeg(stream, kind)
    except UnreadableError:
        if kind is None:  # libsndfile knows a few old formats that FFmpeg does not
            with suppress(UnreadableError), quiet_libraries():
                return _through_libsndfile(stream)
        raise


def _from_pipe(stream: Stream, kind: str | None, prompt: bool) -> Sound:
    if kind == "WAV" and (header := pcm.wav_header(stream)):
        return _plain_wav(stream, header)  # FFmpeg would hold a tenth of a second back
    if _needs_seeking(stream, kind):
        return _from_copy(stream, kind)
    return _through_ffmpeg(stream, kind, prompt)


def _plain_wav(stream: Stream, header: pcm.WavHeader) -> Sound:
    layout = header.layout
    check_limits(stream.name, layout.sample_rate, layout.channels)
    second_bytes = layout.frame_bytes * layout.sample_rate

    def blocks() -> Blocks:
        yield from pcm.blocks(stream, layout, header.data_start, header.data_bytes)
        if math.isfinite(header.data_bytes):
            chunks_after = max(0, header.riff_end - header.data_start - int(header.data_bytes))
            if len(surplus := stream.peek(second_bytes, chunks_after)) == second_bytes:
                _warn_unless_tag(stream, surplus)

    stated_bytes = header.data_bytes if math.isfinite(header.data_bytes) else stream.size
    return Sound(layout.sample_rate, layout.channels, stated_bytes / second_bytes, blocks())


def _warn_unless_tag(stream: Stream, surplus: bytes) -> None:
    if not re.match(rb"\0?(ID3|id3 |TAG|APETAGEX|LIST)", surplus):
        recovery = f"; with FFmpeg, `ffmpeg -ignore_length 1 -i {shlex.quote(stream.name)} whole.wav` recovers it"
        cure = recovery if stream.is_file else ""
        log.warning("%s: more follows than the WAV header counts, and is left out%s", stream.name, cure)


def _needs_seeking(stream: Stream, kind: str | None) -> bool:
    if kind == "MP4":
        return not _index_comes_first(stream)
    if kind == "AIFF":  # with no stated length, FFmpeg looks to the end for further chunks
        return stream.peek(4, 4) == bytes(4)
    return kind in _NEED_SEEKING


def _index_comes_first(stream: Stream) -> bool:
    offset = 0
    while offset < _MP4_SEARCH_BYTES and len(box := stream.peek(8, offset)) == 8 and box[4:] != b"mdat":
        if box[4:] == b"moov":
            return True
        offset += max(8, int.from_bytes(box[:4]))
    return False


def _from_copy(stream: Stream, kind: str | None) -> Sound:
    """Wait for the whole of a pipe, in a temporary file."""
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the blocks close it)
    try:
        file.writelines(stream.rest())
        file.seek(0)
    except OSError as error:
        raise HarmonyError(
            f"{stream.name}: {kind} from a pipe is copied to {tempfile.gettempdir()} first, which failed "
            f"({error.strerror}); name the file instead"
        ) from None
    (unbuffered := FileIO(file.fileno(), closefd=False)).seek(0)
    sound = _from_file(Stream(unbuffered, stream.name), kind)

    def blocks() -> Blocks:
        with file, closing(sound.blocks):
            yield from sound.blocks

    return sound._replace(blocks=blocks())
