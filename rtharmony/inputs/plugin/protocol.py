"""The link's messages. plugin/src/protocol.hpp is the other end.

A message is four letters, the size of its body, and the body. Numbers are little-endian.

HELO  Each way, the analyzer first: the link's version and a secret. The plug-in adds its name. This never changes.
AUDI  From the plug-in: where the audio lies, what the host's transport does, and stereo float32 samples.
HARM  From the analyzer, ten times a second at least: how far it has heard, and all that is in force.
STOP  From the analyzer: why it closes the link.
"""

import math
import re
import struct
from typing import NamedTuple

import numpy as np

from ...beats.host import HostBar
from ...features.blocks import HIGHEST_RATE, LOWEST_RATE

VERSION = 1
SECRET_SIZE = 32
MOST_FRAMES = 16384
CHANNELS = 2
LOWEST_NOTE = 48
NAME = re.compile(r"[A-Za-z0-9_-]{0,32}")

HELLO, AUDIO, HARMONY, REFUSAL = b"HELO", b"AUDI", b"HARM", b"STOP"
HEADER = struct.Struct("<4sI")
_HELLO = struct.Struct(f"<I{SECRET_SIZE}s")
_AUDIO = struct.Struct("<QIIddHH")
_HARMONY = struct.Struct("<QQIbbb")
_PLAYING, _AFRESH = 1, 2
_FRAME_SIZE = 4 * CHANNELS
_LONGEST_TEXT = 900
_FASTEST_BPM = 16_000  # 999 quarter notes a minute, counted in sixty-fourths
_FURTHEST_FRAME = 1 << 48

LONGEST = {HELLO: 256, AUDIO: _AUDIO.size + MOST_FRAMES * _FRAME_SIZE}  # of the bodies that a plug-in sends


class NonsenseError(Exception):
    """The other end has broken the protocol. The text completes "refused a connection: ..."."""


class Hello(NamedTuple):
    version: int
    secret: bytes
    name: str


class Piece(NamedTuple):
    start: int  # frames since the plug-in was made
    rate: int
    afresh: bool  # the playhead has jumped, or the host has reset the plug-in
    bar: HostBar | None  # at the first frame, while the host plays
    samples: np.ndarray


class Harmony(NamedTuple):
    """What the plug-in plays and shows."""

    notes: frozenset[int] = frozenset()  # MIDI pitches
    root: int = -1
    quality: int = -1
    key: int = -1  # the tonic, plus 12 for minor
    chord_name: str = ""
    numeral: str = ""
    key_name: str = ""
    next_name: str = ""


def _message(kind: bytes, body: bytes) -> bytes:
    return HEADER.pack(kind, len(body)) + body


def hello(secret: bytes) -> bytes:
    return _message(HELLO, _HELLO.pack(VERSION, secret))


def refusal(reason: str) -> bytes:
    return _message(REFUSAL, reason.encode()[:_LONGEST_TEXT])


def harmony(now: Harmony, heard: int, wanted: int, status: str) -> bytes:
    """The plug-in holds audio back until it reaches the frame `wanted`."""
    notes = sum(1 << (note - LOWEST_NOTE) for note in now.notes)
    text = "\n".join((now.chord_name, now.numeral, now.key_name, now.next_name, status)).encode(errors="replace")
    return _message(HARMONY, _HARMONY.pack(heard, wanted, notes, now.root, now.quality, now.key) + text[:_LONGEST_TEXT])


def read_hello(body: bytes) -> Hello:
    if len(body) < _HELLO.size:
        raise NonsenseError(f"its greeting has {len(body)} bytes, which is too few")
    return Hello(*_HELLO.unpack_from(body), body[_HELLO.size :].decode(errors="replace"))  # type: ignore[call-arg]


def read_audio(body: bytes) -> Piece:
    if len(body) <= _AUDIO.size or (len(body) - _AUDIO.size) % _FRAME_SIZE:
        raise NonsenseError(f"its audio message has {len(body)} bytes, which are not whole stereo frames")
    start, rate, flags, beat, bpm, numerator, denominator = _AUDIO.unpack_from(body)
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise NonsenseError(f"the sample rate must be {LOWEST_RATE} to {HIGHEST_RATE} Hz, not {rate}")
    if start > _FURTHEST_FRAME:
        raise NonsenseError(f"its audio begins at frame {start}, which no host can have reached")
    # A host that reports an impossible tempo is not at fault for its audio. The tracker then finds the beats.
    has_bars = flags & _PLAYING and 1 <= bpm <= _FASTEST_BPM and numerator and 1 <= denominator <= 64
    is_sane = has_bars and math.isfinite(beat) and abs(beat) < 1 << 20
    samples = np.frombuffer(body, "<f4", offset=_AUDIO.size).reshape(-1, CHANNELS).copy()
    bar = HostBar(beat, bpm, numerator, denominator) if is_sane else None
    return Piece(start, rate, bool(flags & _AFRESH), bar, samples)
