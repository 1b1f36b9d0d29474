"""Rows of numbers that wait for the end of a long recording, without filling the memory."""

import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from ..errors import HarmonyError

MOST_IN_MEMORY = 2_500_000  # bytes: enough for the largest table of a song of five minutes


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # a full disk has been reported already
        file.close()


class Spool:
    """A table that grows by rows. A large one moves to a temporary file, which has no name and goes with it."""

    def __init__(self, width: int, dtype: DTypeLike) -> None:
        self._width, self._dtype, self._rows = width, np.dtype(dtype), 0
        self._file = tempfile.SpooledTemporaryFile(MOST_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)

    def __len__(self) -> int:
        return self._rows

    def append(self, rows: np.ndarray) -> None:
        self.write(self._rows, rows)

    def write(self, first: int, rows: np.ndarray) -> None:
        """Store rows from this one on. They may have any shape that holds a row's values."""
        values = np.ascontiguousarray(rows, self._dtype).reshape(-1, self._width)
        with self._at(first):
            self._file.write(values.tobytes())
        self._rows = max(self._rows, first + len(values))

    def read(self, rows: slice) -> np.ndarray:
        first, end, _ = rows.indices(self._rows)
        with self._at(first):
            content = self._file.read(max(0, end - first) * self._width * self._dtype.itemsize)
        return np.frombuffer(content, self._dtype).reshape(-1, self._width)

    @contextmanager
    def _at(self, row: int) -> Iterator[None]:
        try:
            self._file.seek(row * self._width * self._dtype.itemsize)
            yield
        except OSError as error:
            raise HarmonyError(
                f"an offline analysis of a long recording keeps its history in a temporary file, which failed "
                f"({error.strerror}); make room, or set TMPDIR to another folder"
            ) from None
