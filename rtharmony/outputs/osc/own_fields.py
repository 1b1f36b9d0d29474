"""The fields that an OSC profile defines for itself: look-up tables and scaled numbers."""

import math
from dataclasses import dataclass
from typing import Any

from .conditions import meanings, never
from .fields import RANGES, RANGES_BEFORE_FORMAT_3, SAMPLES, Fields, field_of, read


def is_sendable(value: Any) -> bool:
    return value.isascii() if type(value) is str else type(value) in (int, float) and abs(value) < 2**31


@dataclass(frozen=True)
class Table:
    path: str
    entries: dict[Any, Any]
    default: Any  # None if there is none

    def value(self, fields: Fields) -> Any:
        """Raise KeyError where there is neither an entry nor a default."""
        found = read(fields, self.path)
        return self.entries[found] if self.default is None else self.entries.get(found, self.default)

    def examples(self, kind: str) -> list[Any]:
        return [value for value in (*self.entries.values(), self.default) if value is not None]


@dataclass(frozen=True)
class Scale:
    """Maps one range onto another in a straight line, and stays at the ends beyond them."""

    path: str
    source: tuple[float, float]
    target: tuple[float, float]

    def value(self, fields: Fields) -> Any:
        found = read(fields, self.path)
        return tuple(map(self._scaled, found)) if isinstance(found, tuple) else self._scaled(found)

    def _scaled(self, number: float) -> float:
        (start, end), (new_start, new_end) = self.source, self.target
        share = min(1.0, max(0.0, (number - start) / (end - start)))
        return new_start + share * (new_end - new_start)

    def examples(self, kind: str) -> list[Any]:
        return [self.value(SAMPLES[kind])]


OwnField = Table | Scale


def parse(kind: str, entry: Any, version: int) -> OwnField:
    """Read a definition for use in one kind of rule. Raise ValueError, or KeyError if the kind lacks its field."""
    if isinstance(entry, dict) and isinstance(entry.get("of"), str):
        if set(entry) - {"default"} == {"of", "table"}:
            return _table(kind, entry["of"], entry["table"], entry.get("default"))
        if set(entry) - {"from"} == {"of", "to"}:
            return _scale(kind, entry["of"], entry.get("from"), entry["to"], version)
    raise ValueError('give of = "FIELD", and either table (and perhaps default) or to (and perhaps from)')


def _table(kind: str, path: str, written: Any, default: Any) -> Table:
    sample = read(SAMPLES[kind], path)
    if not isinstance(sample, int | str):
        raise ValueError(f"a table needs a field that is text or a whole number; scale {path} with from and to")
    if not (written and isinstance(written, list | dict)):
        raise ValueError("table must be a table, or a list that is counted from 0")
    entries: dict[Any, Any] = {}
    for key, value in enumerate(written) if isinstance(written, list) else written.items():
        is_number = isinstance(sample, int) and str(key).removeprefix("-").isdecimal()
        if not (meant := meanings(kind, path, int(key) if is_number else str(key))):
            raise ValueError(never(path, key))
        if meant & entries.keys():
            raise ValueError(f"{key!r} is in the table twice, under two spellings")
        entries |= dict.fromkeys(meant, _result(value))
    return Table(path, entries, None if default is None else _result(default))


def _result(value: Any) -> Any:
    if not all(map(is_sendable, value if isinstance(value, list) else [value])):
        raise ValueError(f"{value!r} is not a 32-bit number, ASCII text or a list of those")
    return tuple(value) if isinstance(value, list) else value


def _scale(kind: str, path: str, source: Any, target: Any, version: int) -> Scale:
    if isinstance(read(SAMPLES[kind], path), str):
        raise ValueError(f"{path} is text, so it needs a table")
    if source is None:
        source = list((RANGES if version >= 3 else RANGES_BEFORE_FORMAT_3)[field_of(path)])
        if math.isinf(source[1]):
            raise ValueError(f"{path} has no greatest value, so give from = [LEAST, MOST]")
    for ends in (source, target):
        if not (isinstance(ends, list) and len(ends) == 2 and all(type(e) is not str and is_sendable(e) for e in ends)):
            raise ValueError(f"{ends!r} is not a range; write it as [0, 255]")
    if source[0] == source[1]:
        raise ValueError("from needs two different numbers")
    return Scale(path, tuple(source), tuple(target))
