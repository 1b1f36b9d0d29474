"""Little-endian PCM, raw or behind a WAV header, passed on as it arrives."""

import math
import struct
from typing import NamedTuple

import numpy as np

from ...features.blocks import as_float32
from .sound import BLOCK_SAMPLES, Blocks
from .stream import Stream

_DTYPES = {"u8": "u1", "s16le": "<i2", "s24le": "<i4", "s32le": "<i4", "f32le": "<f4", "f64le": "<f8"}
_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WAV_ENCODINGS = {
    (_INTEGER, 8): "u8",
    (_INTEGER, 16): "s16le",
    (_INTEGER, 24): "s24le",
    (_INTEGER, 32): "s32le",
    (_FLOAT, 32): "f32le",
    (_FLOAT, 64): "f64le",
}
_LONGEST_HEADER_BYTES = 1 << 22
_PLACEHOLDER_REACH = 1 << 16  # a writer that cannot seek back states a size this near to the largest, or none


class Layout(NamedTuple):
    sample_rate: int
    encoding: str
    channels: int

    @property
    def frame_bytes(self) -> int:
        return self.channels * (3 if self.encoding == "s24le" else np.dtype(_DTYPES[self.encoding]).itemsize)


class WavHeader(NamedTuple):
    layout: Layout
    data_start: int
    data_bytes: float  # infinite if the writer never came to know
    riff_end: int


def wav_header(stream: Stream) -> WavHeader | None:
    """Peek at the header of a WAV. Return None if it is broken, or if the samples are not plain PCM."""
    if stream.peek(4) not in (b"RIFF", b"RF64", b"BW64"):
        return None
    layout, offset = None, 12
    riff_bytes, long_data_bytes = int.from_bytes(stream.peek(4, 4), "little"), None
    while offset < _LONGEST_HEADER_BYTES and len(chunk := stream.peek(8, offset)) == 8:
        name, size = struct.unpack("<4sI", chunk)
        offset += 8
        if name == b"ds64" and len(sizes := stream.peek(16, offset)) == 16:
            riff_bytes, long_data_bytes = struct.unpack("<QQ", sizes)
        elif name == b"fmt ":
            layout = _layout(stream.peek(min(size, 26), offset))
        elif name == b"data" and layout:
            stated = size if long_data_bytes is None else long_data_bytes
            return WavHeader(layout, offset, stated if _is_true(stated, stream, offset) else math.inf, 8 + riff_bytes)
        offset += size + size % 2
    return None


def _is_true(data_bytes: int, stream: Stream, data_start: int) -> bool:
    if not data_bytes:
        return stream.peek(4, data_start) in (b"LIST", b"id3 ", b"ID3 ")
    return all(abs(data_bytes - limit) > _PLACEHOLDER_REACH for limit in (2**31, 2**32, 2**63, 2**64))


def _layout(chunk: bytes) -> Layout | None:
    if len(chunk) < 16:
        return None
    kind, channels, sample_rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if kind == _EXTENSIBLE:
        kind = int.from_bytes(chunk[24:26], "little")
    encoding = _WAV_ENCODINGS.get((kind, bits))
    return Layout(sample_rate, encoding, channels) if encoding else None


def blocks(stream: Stream, layout: Layout, skip_bytes: int = 0, most_bytes: float = math.inf) -> Blocks:
    """`skip_bytes` must have been peeked at."""
    if skip_bytes:
        stream.read(skip_bytes)
    leftover = b""
    while most_bytes and (data := stream.read(int(min(BLOCK_SAMPLES, most_bytes)))):
        most_bytes -= len(data)
        data = leftover + data
        whole = len(data) - len(data) % layout.frame_bytes
        raw, leftover = np.frombuffer(data, np.uint8, whole), data[whole:]
        if layout.encoding == "s24le":
            raw = np.pad(raw.reshape(-1, 3), ((0, 0), (1, 0)))
        if whole:
            yield as_float32(raw.view(_DTYPES[layout.encoding]).reshape(-1, layout.channels), keep_int16=True)
