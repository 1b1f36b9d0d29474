"""A file or a pipe whose next bytes can be looked at before they are taken."""

import io
import os
import stat
import time
from collections.abc import Iterator

_READ_BYTES = 1 << 16


class Stream:
    """`peek` and `read` serve any input. A decoder that needs to seek takes a `rewound` regular file instead."""

    def __init__(self, file: io.FileIO, name: str) -> None:
        self.name, self._file, self._ahead = name, file, b""
        status = os.fstat(file.fileno())
        self.is_file = stat.S_ISREG(status.st_mode) and file.tell() == 0
        self.size = status.st_size if self.is_file else 0

    def peek(self, count: int, offset: int = 0) -> bytes:
        """Wait for `count` bytes that lie `offset` ahead. Only the end makes them fewer."""
        while len(self._ahead) < offset + count and (more := self._receive(_READ_BYTES)):
            self._ahead += more
        return self._ahead[offset : offset + count]

    def arrived(self) -> bytes:
        """Peek at all that has come, waiting only if that is nothing."""
        self.peek(1)
        return self._ahead

    def read(self, most: int) -> bytes:
        """Take what has come, waiting only if that is nothing."""
        if not self._ahead:
            return self._receive(most)
        data, self._ahead = self._ahead[:most], self._ahead[most:]
        return data

    def rest(self) -> Iterator[bytes]:
        while data := self.read(_READ_BYTES):
            yield data

    def _receive(self, most: int) -> bytes:
        while (data := self._file.read(most)) is None:  # the other end has made the pipe non-blocking
            time.sleep(0.002)
        return data

    def rewound(self) -> io.FileIO:
        self._ahead = b""
        self._file.seek(0)
        return self._file

    @property
    def share_read(self) -> float:
        """From 0 to 1; always 0 in a pipe."""
        return min(1, self._file.tell() / self.size) if self.size else 0

    def close(self) -> None:
        self._file.close()
