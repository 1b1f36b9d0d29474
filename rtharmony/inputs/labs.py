"""Label files: a start, an end and a label on each line, with times in seconds.

They are read as Audacity, Sonic Visualiser and spreadsheets save them. Cells are parted by tabs, semicolons, commas or
spaces. A header may name the columns, and a title may stand above it. A label with no end lasts until the next one.
"""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from ..errors import HarmonyError
from ..system.text import decode

T = TypeVar("T")
_SLACK_S = 0.01  # published labels overlap by rounding
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_TIME = re.compile(rf"(?:(?:(\d+):)?(\d+):)?({_NUMBER}) ?s?", re.ASCII)
# Audacity puts the frequencies of a spectral selection after a backslash. A spreadsheet's #REF! or #N/A is no comment.
_REMARK = re.compile(r'[\s"]*(\\|#(?![A-Z/0]+[!?]|N/A))')
_HEADINGS = {
    "end": r"(end|stop|offset|finish|to)(time)?",
    "start": r"(start|begin|onset|from|time)(time)?",
    "duration": r"duration|length|dur",
    "label": r"(label|chord|key|section|name|text|annotation)s?(label|name|symbol)?",
}


class _Line(NamedTuple):
    number: int
    cells: list[str]


class _Columns(NamedTuple):
    start: int
    label: int
    end: int | None = None
    duration: int | None = None


class _LineError(ValueError):
    def __init__(self, line: _Line, reason: object) -> None:
        super().__init__(f"line {line.number}: {reason}")


def read_lab(
    data: bytes, name: str, parse: Callable[[str], T], last_end_s: float = 0.0
) -> list[tuple[float, float, T]]:
    """Return the rows in order of time, each label passed through `parse`, which may raise ValueError.

    Blank lines and lines that start with # are skipped. A last label with no end lasts until `last_end_s`.
    """
    try:
        lines, columns = _below_heading(list(_lines(decode(data, name))), parse)
        columns = columns or _guessed_columns(lines)
        rows = _in_order([(line, _row(line, columns, parse)) for line in lines])
    except _LineError as error:
        raise HarmonyError(f"{name}, {error}") from None
    followers = [*(start for start, _, _ in rows[1:]), last_end_s]
    return [
        (start, max(start, following) if end == start else end, label)
        for (start, end, label), following in zip(rows, followers, strict=False)
    ]


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.split("\n"), 1):
        if not _REMARK.match(line) and any(cells := _cells(line)):
            while not cells[-1]:
                cells.pop()
            yield _Line(number, cells)


def _cells(line: str) -> list[str]:
    """Each line finds its own separator, because a line that is typed into a file may not keep to the file's."""
    line = line.replace("\N{NO-BREAK SPACE}", " ").strip(" ")
    for separator in "\t;":
        if len(cells := _split(line, separator)) > 1 and not any(_holds_two_cells(cell) for cell in cells):
            return cells
    words = line.split()
    if len(words) > 1 and _is_time(words[0]) and not words[0].endswith(",") and _is_spaced(line, words):
        times = next((place for place, word in enumerate(words[:3]) if not _is_time(word)), min(3, len(words)))
        return [*words[:times], " ".join(words[times:]).strip('"')]
    cells = _split(line, ",")
    return cells if len(cells) > 1 else _split(line.strip(), " ")


def _is_spaced(line: str, words: Sequence[str]) -> bool:
    """Tell `1,5 3,0 C` from `1,3, C` and `1,3 ,C`."""
    return not words[1].startswith(",") and not line.rstrip().endswith(",")


def _holds_two_cells(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and _is_time(words[0]) and not _is_time(cell)


def _split(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:  # a cell of more than 128 kB
        return [line]


def _is_time(cell: str) -> bool:
    return bool(_TIME.fullmatch(cell))


def _below_heading(lines: Sequence[_Line], parse: Callable[[str], object]) -> tuple[list[_Line], _Columns | None]:
    """Pass over titles and headers, but not over a first row with a slip in its time."""
    first = next((index for index, line in enumerate(lines) if _is_row(line)), 0)
    for index, line in enumerate(lines[: first + 1]):
        if columns := _named_columns(line):
            return [line for line in lines[index:] if not _named_columns(line)], columns
    while first and len(lines[first - 1].cells) == len(lines[first].cells):
        try:
            parse(lines[first - 1].cells[-1])
        except ValueError:
            break
        first -= 1
    return list(lines[first:]), None


def _is_row(line: _Line) -> bool:
    """A title may begin with a number too, as in `01 Help`, but a time has a fraction, or is zero, or has an end."""
    cells = [cell for cell in line.cells if cell]
    times = [cell for cell in cells if _is_time(cell)]
    return len(times) > 1 or (len(cells) > 1 and _is_time(cells[0]) and not re.fullmatch(r"0\d+|\d{4,}", cells[0]))


def _named_columns(line: _Line) -> _Columns | None:
    words = [
        re.sub(r"\(.*\)|\[.*\]|[ _](m?s|m?secs?|(milli)?seconds|samples?|frames?)$|[^a-z]", "", cell.lower())
        for cell in line.cells
    ]
    places = {
        role: place
        for place, word in reversed(list(enumerate(words)))
        for role, pattern in _HEADINGS.items()
        if re.fullmatch(pattern, word)
    }
    if "value" in words:  # Sonic Visualiser has a value beside the label, and JAMS calls the label so
        places.setdefault("label", words.index("value"))
    if not {"start", "label"} <= set(places):
        return None
    if any(re.search(r"\b(ms|msec|milliseconds?|samples?|frames?)\b", c.lower().replace("_", " ")) for c in line.cells):
        raise _LineError(line, "the times must be in seconds")
    return _Columns(**places)


def _guessed_columns(lines: Sequence[_Line]) -> _Columns:
    """Go by the times that most lines begin with. Sonic Visualiser's regions are a time, a value and a duration."""
    margin = min((next(n for n, cell in enumerate(line.cells) if cell) for line in lines), default=0)
    rows = [line.cells[margin:] for line in lines]
    counts = [next((n for n, cell in enumerate(cells) if not _is_time(cell)), len(cells)) for cells in rows]
    times = max(sorted(set(counts), reverse=True), key=counts.count, default=2)
    if times == 1:
        return _Columns(margin, margin + 1)
    if times == 3 and sum(len(cells) > 3 for cells in rows) > len(rows) / 2:
        is_numbered = len(rows) > 2 and all(cells[0].isdecimal() for cells in rows)
        if is_numbered and all(a[2:3] == b[1:2] for a, b in pairwise(rows)):
            return _Columns(margin + 1, margin + 3, end=margin + 2)
        return _Columns(margin, margin + 3, duration=margin + 2)
    if len(rows) > 2 and min(counts) > 1:
        pairs = [[_seconds(cell, line) for cell in line.cells[margin : margin + 2]] for line in lines]
        if sum(second < start for start, second in pairs) > 1:  # so the second column holds no ends
            if all(
                abs(start + length - following) <= 2 * _SLACK_S for (start, length), (following, _) in pairwise(pairs)
            ):
                return _Columns(margin, margin + 2, duration=margin + 1)
            if len({second for _, second in pairs}) == 1:
                return _Columns(margin, margin + 2)
    return _Columns(margin, margin + 2, end=margin + 1)


def _row(line: _Line, columns: _Columns, parse: Callable[[str], T]) -> tuple[float, float, T]:
    cells = line.cells
    if len(cells) <= max(place for place in columns if place is not None) or not cells[columns.label]:
        times = "a time" if columns.end is None and columns.duration is None else "a start, an end"
        raise _LineError(line, f"expected {times} and a label, found {' '.join(cells).strip()[:60]!r}")
    start = end = _seconds(cells[columns.start], line)
    if columns.end is not None and cells[columns.end]:
        end = _seconds(cells[columns.end], line)
    elif columns.duration is not None:
        end += _seconds(cells[columns.duration], line)
    if end < start - _SLACK_S:
        raise _LineError(line, f"the end {end:g} comes before the start {start:g}")
    label = cells[columns.label]
    if label.count("(") > label.count(")"):  # C:7(b9,13) between commas, with no quotes
        label = ",".join(cells[columns.label :])
    try:
        return start, end, parse(label)
    except ValueError as error:
        raise _LineError(line, error) from None


def _in_order(rows: Sequence[tuple[_Line, tuple[float, float, T]]]) -> list[tuple[float, float, T]]:
    """A row may be out of its place. If it also lies over another, one of its times is a slip."""
    late = next((after for before, after in pairwise(rows) if after[1][0] < before[1][0] - _SLACK_S), None)
    if not late:
        return [row for _, row in rows]
    ordered = sorted((row for _, row in rows), key=lambda row: row[0])
    if any(after[0] < before[1] - _SLACK_S for before, after in pairwise(ordered)):
        raise _LineError(late[0], f"the start {late[1][0]:g} comes before that of the row above, and rows overlap")
    return ordered


def _seconds(cell: str, line: _Line) -> float:
    if match := _TIME.fullmatch(cell):
        hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
        if math.isfinite(value := 3600 * hours + 60 * minutes + seconds):
            return value
    raise _LineError(line, f"{cell[:60]!r} is not a time in seconds, such as 12.5")
