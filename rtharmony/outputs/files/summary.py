"""One row for each file: key, Camelot code, tempo, tuning and length."""

from collections.abc import Sequence
from typing import NamedTuple

from ...events import Event
from ...form.chart.prevailing import main_key, main_tempo
from ...system.names import printable
from ..charts.marks import clock
from .lines import csv_row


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


def header(as_csv: bool, file_width: int) -> str:
    return row("file", Summary(*Summary._fields), as_csv, file_width)


def row(file: str, summary: Summary, as_csv: bool, file_width: int) -> str:
    if as_csv:
        return csv_row(summary, file)
    key, camelot, bpm, tuning_hz, length = (cell or "-" for cell in summary)
    return f"{printable(file):{file_width}}  {key:9}  {camelot:7}  {bpm:>5}  {tuning_hz:>9}  {length:>7}\n"
