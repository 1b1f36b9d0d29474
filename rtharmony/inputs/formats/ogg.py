"""Ogg files that follow one another, as `cat` and radio streams chain them.

FFmpeg gives up where the rate, the channels or the codec change, so each link goes to it as a file of its own.
"""

from collections.abc import Iterator

from .stream import Stream

_FIRST_PAGE = b"OggS\0\x02" + bytes(8)  # the version, the flag that begins a stream, and no samples yet
_PAGE_HEADER_BYTES = 27


class Link:
    """Reads up to the next link. A link begins with one first page for each of its streams."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._opening_bytes = stream, 0
        while stream.peek(len(_FIRST_PAGE), self._opening_bytes) == _FIRST_PAGE:
            table = self._opening_bytes + _PAGE_HEADER_BYTES
            segments = int.from_bytes(stream.peek(1, table - 1))
            self._opening_bytes = table + segments + sum(stream.peek(segments, table))

    def read(self, most: int) -> bytes:
        count = min(most, self._opening_bytes or self._bytes_before_next())
        data = self._stream.read(count) if count else b""
        self._opening_bytes = max(0, self._opening_bytes - len(data))
        return data

    def _bytes_before_next(self) -> int:
        """Count the bytes that have come and cannot belong to the next link."""
        data = self._stream.arrived()
        if _FIRST_PAGE.startswith(data[: len(_FIRST_PAGE)]):
            return 0 if not data or self._stream.peek(len(_FIRST_PAGE)) == _FIRST_PAGE else 1
        if (start := data.find(_FIRST_PAGE)) >= 0:
            return start
        return len(data) - max(n for n in range(len(_FIRST_PAGE)) if data.endswith(_FIRST_PAGE[:n]))


def links(stream: Stream) -> Iterator[Link]:
    while stream.peek(1):
        yield (link := Link(stream))
        while link.read(1 << 16):  # whatever the decoder left
            pass
