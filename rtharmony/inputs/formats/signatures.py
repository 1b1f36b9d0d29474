"""Telling a format by its first bytes, and so from raw PCM, which has no header."""

import re
from collections.abc import Callable
from typing import NamedTuple

from .stream import Stream

_HEAD_BYTES = 32
_SIGNATURES = {
    "WAV": rb"(RIFF|RIFX|RF64|BW64)....WAVE",
    "Wave64": rb"riff\x2e\x91\xcf\x11",
    "AIFF": rb"FORM....AIF[FC]",
    "CAF": rb"caff\0\x01",
    "AU": rb"\.snd\0",
    "FLAC": rb"fLaC[\0\x80]",
    "Ogg": rb"OggS\0",
    "ID3-tagged audio": rb"ID3[\2-\4]\0.[\0-\x7f]{4}",
    "MP4": rb"\0...(ftyp(?!hei|mif1|avi[fs]|crx )|styp|moov|moof|wide)",  # the brands left out are photographs
    "Matroska": rb"\x1a\x45\xdf\xa3",
    "AVI": rb"RIFF....AVI ",
    "Windows Media": rb"\x30\x26\xb2\x75\x8e\x66",
    "FLV": rb"FLV\x01.\0\0\0",
    "MPEG-PS": rb"\0\0\x01\xba.{8,17}\0\0\x01[\xbb-\xef]",
    "NUT": rb"nut/multimedia",
    "WavPack": rb"wvpk....[\x02-\x10]\x04",
    "APE": rb"MAC .[\x0e-\x10]",
    "TTA": rb"TTA1[\1\2]\0",
    "TAK": rb"tBaK",
    "Musepack": rb"MPCK|MP\+[\x07\x17]",
    "DSD": rb"DSD \x1c\0|FRM8",
    "AMR": rb"#!AMR",
    "DTS": rb"\x7f\xfe\x80\x01[\xfc\xfd]",
    "TrueHD": rb"....\xf8\x72\x6f[\xba\xbb]",
    "SoX": rb"\.SoX",
    "MIDI": rb"MThd\0\0|RIFF....RMID",
    "playlist": rb"(\xef\xbb\xbf)?(#EXTM3U|ffconcat |\[playlist\])",
}
_WRAPPED_MIDI = re.compile(rb"MThd\0\0\0\x06\0[\0-\2]")
_MIDI_WRAPPER_BYTES = 4096  # MacBinary or a tag may come first

# The formats below are a run of frames whose sync word is so short that raw PCM holds it by chance. They count only
# where several frames follow one another exactly. A broadcast may be joined in the middle of a frame.
_FRAMES_IN_A_ROW = 5
_SEARCHED_BYTES = 2048
_HEADER_BYTES = 6
_LAYER_2_KBPS = (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384)
_LAYER_3_KBPS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_LOW_RATE_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_AC3_KBPS = (*_LAYER_3_KBPS, 384, 448, 512, 576, 640)


def _mpeg_audio_bytes(header: bytes) -> int:
    version, is_layer_3 = header[1] >> 3 & 3, header[1] >> 1 & 3 == 1
    bit_rate, rate, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if bit_rate in (0, 15) or rate == 3:
        return 0
    if version == 3:
        kbps, samples, divisor = _LAYER_3_KBPS if is_layer_3 else _LAYER_2_KBPS, 1152, 1
    else:
        kbps, samples, divisor = _LOW_RATE_KBPS, 576 if is_layer_3 else 1152, 2 if version == 2 else 4
    return samples * 125 * kbps[bit_rate - 1] * divisor // (44100, 48000, 32000)[rate] + padding


def _adts_bytes(header: bytes) -> int:
    return int.from_bytes(header[3:6]) >> 5 & 0x1FFF


def _ac3_bytes(header: bytes) -> int:
    if header[5] >> 3 > 10:  # E-AC-3 states the length
        return 2 * ((int.from_bytes(header[2:4]) & 0x7FF) + 1)
    rate, (bit_rate, padding) = header[4] >> 6, divmod(header[4] & 63, 2)
    if rate == 3 or bit_rate >= len(_AC3_KBPS):
        return 0
    words = _AC3_KBPS[bit_rate] * 96_000 // (48000, 44100, 32000)[rate]
    return 2 * (words + padding if rate == 1 else words)


class _Framing(NamedTuple):
    name: str
    sync: re.Pattern[bytes]
    length: Callable[[bytes], int]  # of the frame with this header; 0 if the header is not valid


_FRAMINGS = (
    _Framing("MP3", re.compile(rb"\xff[\xe2\xe3\xf2-\xf5\xfa-\xfd]"), _mpeg_audio_bytes),
    _Framing("AAC", re.compile(rb"\xff[\xf0\xf1\xf8\xf9]"), _adts_bytes),
    _Framing("AC-3", re.compile(rb"\x0b\x77"), _ac3_bytes),
)
_TS_PACKETS = 10
_TS_STRIDES = (188, 192)  # camcorders put a time code before each packet


def identify(stream: Stream) -> str | None:
    """Return the name of the format, or None. Nothing is taken from the stream."""
    head = stream.peek(_HEAD_BYTES)
    if stream.is_file and _WRAPPED_MIDI.search(stream.peek(_MIDI_WRAPPER_BYTES)):
        return "MIDI"
    for name, pattern in _SIGNATURES.items():
        if re.match(pattern, head, re.DOTALL):
            return name
    start = stream.peek(_SEARCHED_BYTES)
    if any(_is_transport_stream(start, stride) for stride in _TS_STRIDES):
        return "MPEG-TS"
    for framing in _FRAMINGS:
        if any(_frames_follow(stream, sync.start(), framing) for sync in framing.sync.finditer(start)):
            return framing.name
    return None


def _frames_follow(stream: Stream, offset: int, framing: _Framing) -> bool:
    sync = stream.peek(2, offset)
    for _ in range(_FRAMES_IN_A_ROW):
        header = stream.peek(_HEADER_BYTES, offset)
        if len(header) < _HEADER_BYTES or not header.startswith(sync):
            return False
        length = framing.length(header)
        # A steady tone repeats whatever it begins with, at the length of a frame but also within it.
        if length <= _HEADER_BYTES or header in stream.peek(length - 1, offset + 1):
            return False
        offset += length
    return True


def _is_transport_stream(start: bytes, stride: int) -> bool:
    """Each packet begins with "G", and its fourth byte says that it holds something and counts up."""
    first = stride - 188
    syncs, counters = start[first::stride][:_TS_PACKETS], start[first + 3 :: stride][:_TS_PACKETS]
    return syncs == b"G" * _TS_PACKETS and all(byte & 0x30 for byte in counters) and len(set(counters)) > 2
