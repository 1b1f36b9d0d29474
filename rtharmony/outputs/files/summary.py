"""One row for each file: key, Camelot code, tempo, tuning and length."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import mean, median_low
from typing import NamedTuple

from ...events import BeatEvent, Event, KeyEvent
from ...system.names import printable
from .lines import csv_row

_SAME_TEMPO = 0.04


class Summary(NamedTuple):
    """What was not found is empty."""

    key: str
    camelot: str
    bpm: str
    tuning_hz: str
    length: str

    @classmethod
    def of(cls, events: Sequence[Event], seconds: float, tuning_hz: float | None) -> "Summary":
        key, bpm = main_key(events, seconds), main_tempo(events)
        return cls(
            key.name if key else "",
            key.camelot if key else "",
            f"{bpm:.1f}" if bpm else "",
            f"{tuning_hz:.1f}" if key and tuning_hz else "",
            clock(round(seconds)),
        )


def clock(seconds: float) -> str:
    hours, rest = divmod(int(seconds), 3600)
    return f"{hours}:{rest // 60:02}:{rest % 60:02}" if hours else f"{rest // 60}:{rest % 60:02}"


def main_key(events: Sequence[Event], seconds: float) -> KeyEvent | None:
    """Return the key that is held longest."""
    keys = [event for event in events if isinstance(event, KeyEvent)]
    held: dict[tuple[int, int], float] = defaultdict(float)
    for key, (start, end) in zip(keys, pairwise([*(key.time for key in keys), seconds]), strict=True):
        held[key.tonic, key.mode] += end - start
    return max(keys, key=lambda key: held[key.tonic, key.mode], default=None)


def main_tempo(events: Sequence[Event]) -> float | None:
    """Return the mean of the tempi near the middle one, which for a steady piece is finer than any of them."""
    tempi = [event.bpm for event in events if isinstance(event, BeatEvent)]
    if not tempi:
        return None
    middle = median_low(tempi)
    return mean(bpm for bpm in tempi if abs(bpm / middle - 1) <= _SAME_TEMPO)


def header(as_csv: bool, file_width: int) -> str:
    return row("file", Summary(*Summary._fields), as_csv, file_width)


def row(file: str, summary: Summary, as_csv: bool, file_width: int) -> str:
    if as_csv:
        return csv_row(summary, file)
    key, camelot, bpm, tuning_hz, length = (cell or "-" for cell in summary)
    return f"{printable(file):{file_width}}  {key:9}  {camelot:7}  {bpm:>5}  {tuning_hz:>9}  {length:>7}\n"
