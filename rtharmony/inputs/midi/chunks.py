"""The bytes of a Standard MIDI File, read as players read them: whatever can be understood is played.

mido refuses a whole file for one odd meta event, and drops the delta time of one that it does not know.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

META, EXCLUSIVE = 0xFF, 0xF0
_HEADER_WITHIN = 4096  # room for a RIFF or MacBinary wrapper, or a tag
_ESCAPE, _END_OF_TRACK = 0xF7, 0x2F
_ONE_DATA_BYTE = (0xC0, 0xD0)
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}  # these have no place in a file, but recorders leave them there
_HEADER = re.compile(rb"MThd\0\0\0[\x06-\xff]\0[\0-\2]")
_TRACK_END = b"\xff\x2f\x00"


class Chunks(NamedTuple):
    kind: int  # the file's type: 0, 1 or 2
    division: int  # ticks in a quarter note, or a frame rate and ticks in a frame if the top bit is set
    tracks: list[bytes]


def split(data: bytes) -> Chunks:
    """Find the tracks, however many the header promises. Raises ValueError where there is no header or no track."""
    header = _HEADER.search(data, 0, _HEADER_WITHIN)
    if not header:
        raise ValueError("it has no MIDI header" if data else "it is empty")
    start, tracks = header.start(), []
    place = start + 14
    while (place := _next_track(data, place)) >= 0:
        end = _track_end(data, place)
        tracks.append(data[place + 8 : end])
        place = end
    if not tracks:
        raise ValueError("it has no tracks")
    return Chunks(data[start + 9], int.from_bytes(data[start + 12 : start + 14]), tracks)


def _chunk_end(data: bytes, place: int) -> int:
    return place + 8 + int.from_bytes(data[place + 4 : place + 8])


def _next_track(data: bytes, place: int) -> int:
    """Step over unknown chunks by their length. Where that leads nowhere, search."""
    skipped = place
    while data[skipped : skipped + 4].isalnum() and not data.startswith(b"MTrk", skipped):
        skipped = _chunk_end(data, skipped)
    return skipped if data.startswith(b"MTrk", skipped) else data.find(b"MTrk", place)


def _track_end(data: bytes, place: int) -> int:
    """Believe a track's stated length only if a track ends or begins there."""
    stated = _chunk_end(data, place)
    if data.startswith(b"MTrk", stated) or data.startswith(_TRACK_END, stated - len(_TRACK_END)):
        return stated
    following = data.find(b"MTrk", place + 8)
    return len(data) if following < 0 else following


def messages(track: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield (tick, message) as far as the track goes. A meta event is FF, its type and its data.

    A system exclusive message may come in packets, and counts from its last. One that lacks its end is taken as it is.
    """
    begun, begun_at = bytearray(), 0
    for tick, event in _events(track):
        if event[0] == _ESCAPE and not event.startswith(b"\xf7\xf0"):
            if begun:
                begun += event[1:]
                begun_at = tick
        elif event[0] == META and event[1] != _END_OF_TRACK:
            yield tick, event
        else:
            if begun:
                yield begun_at, bytes(begun)
                begun.clear()
            if event[0] in (EXCLUSIVE, _ESCAPE):
                begun, begun_at = bytearray(b"\xf0" + event[1:].removeprefix(b"\xf0")), tick
            else:
                yield tick, event
        if begun.endswith(b"\xf7"):
            yield begun_at, bytes(begun)
            begun.clear()
    if begun:
        yield begun_at, bytes(begun)


def _events(track: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield each event with its status byte, and without its length."""
    place = tick = running = 0

    def quantity() -> int:
        nonlocal place
        value = 0
        for _ in range(4):
            value, place = value << 7 | track[place] & 0x7F, place + 1
            if track[place - 1] < 0x80:
                break
        return value

    def take(count: int) -> bytes:
        nonlocal place
        if (place := place + count) > len(track):
            raise IndexError
        return track[place - count : place]

    try:
        while True:
            tick += quantity()
            status = running if track[place] < 0x80 else take(1)[0]
            if status == META:
                kind = take(1)
                yield tick, b"\xff" + kind + take(quantity())
                if kind[0] == _END_OF_TRACK:
                    return
            elif status in (EXCLUSIVE, _ESCAPE):
                yield tick, bytes([status]) + take(quantity())
            elif status > EXCLUSIVE:
                take(_SYSTEM_DATA_BYTES.get(status, 0))
            elif status:
                running = status  # the standard has meta and exclusive events cancel it; many files rely on it
                data = take(1 if status & 0xF0 in _ONE_DATA_BYTE else 2)
                yield tick, bytes([status, *(min(byte, 127) for byte in data)])
            else:
                take(1)  # a data byte that belongs to nothing
    except IndexError:
        return  # the track is cut short
