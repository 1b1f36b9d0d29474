"""`.lab` files: a start, an end and a label on each line, with times in seconds."""

import math
from collections.abc import Callable
from typing import TypeVar

from ...errors import HarmonyError
from ...system.text import decode

T = TypeVar("T")


def read_lab(data: bytes, name: str, parse: Callable[[str], T]) -> list[tuple[float, float, T]]:
    """Return the rows, each label passed through `parse`. Blank lines and lines that start with # are skipped."""
    rows: list[tuple[float, float, T]] = []
    for number, line in enumerate(decode(data, name).split("\n"), 1):
        fields = line.split(maxsplit=2)
        if not fields or fields[0].startswith("#"):
            continue
        try:
            if len(fields) < 3:
                raise ValueError(f"expected a start, an end and a label, found {line.strip()!r}")
            start, end = _seconds(fields[0]), _seconds(fields[1])
            if end < start - 0.01:
                raise ValueError(f"the end {fields[1]} comes before the start {fields[0]}")
            if rows and start < rows[-1][0] - 0.01:
                raise ValueError(f"the start {fields[0]} comes before that of the row above; sort the rows")
            rows.append((start, end, parse(fields[2].strip())))
        except ValueError as error:
            raise HarmonyError(f"{name}, line {number}: {error}") from None
    return rows


def _seconds(field: str) -> float:
    try:
        if math.isfinite(value := float(field)):
            return value
    except ValueError:
        pass
    raise ValueError(f"{field!r} is not a time in seconds, such as 12.5")
