"""Uncompressed files and FLAC through libsndfile, which starts and reads faster than FFmpeg."""

import os

import numpy as np
import soundfile

from .sound import BLOCK_SAMPLES, Blocks, Sound, UnreadableError, check_limits
from .stream import Stream

_UNKNOWN_FRAMES = 2**63 - 1


class StoppedShortError(Exception):
    """The blocks so far are good, but the file goes on."""


class _OnePass(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Otherwise soundfile seeks after each read, which fails in a FLAC file of no stated length."""
        return False


def decode(stream: Stream) -> Sound:
    try:
        file = _OnePass(os.dup(stream.rewound().fileno()))
    except soundfile.LibsndfileError as error:
        raise UnreadableError(str(error)) from None
    # libsndfile guesses the length of MPEG audio, and stops there.
    if not file.frames or file.subtype.startswith("MPEG"):
        file.close()
        raise UnreadableError("no length")
    check_limits(stream.name, file.samplerate, file.channels)
    stated = 0 if file.frames == _UNKNOWN_FRAMES else file.frames
    return Sound(file.samplerate, file.channels, stated / file.samplerate, _blocks(file, stream, stated))


def _blocks(file: soundfile.SoundFile, stream: Stream, stated: int) -> Blocks:
    # The engine turns 16-bit samples into floats several times faster than libsndfile does.
    dtype = "int16" if file.subtype == "PCM_16" else "float32"
    buffer = np.empty((BLOCK_SAMPLES // file.channels, file.channels), dtype)
    frames = 0
    with file:
        try:
            while count := file.buffer_read_into(buffer, dtype):
                frames += count
                yield buffer[:count]
        except soundfile.LibsndfileError:
            raise StoppedShortError from None
        if file.format == "FLAC" and (frames < stated or stream.share_read < 1):
            raise StoppedShortError
