"""One row for each file: key, Camelot code, tempo, tuning, length, and how sure the key and the tempo are."""

from typing import NamedTuple

from ...form.chart.prevailing import key_confidence, main_key, main_tempo, tempo_confidence
from ...system.names import printable
from ..analysis import Analysis
from ..charts.marks import clock
from .lines import csv_row

_COLUMNS = ("<9", "<7", ">5", ">9", ">7", ">14", ">14")


class Summary(NamedTuple):
    """What was not found is empty."""

    key: str
    camelot: str
    bpm: str
    tuning_hz: str
    length: str
    key_confidence: str
    bpm_confidence: str

    @classmethod
    def of(cls, analysis: Analysis, tuning_hz: float | None) -> "Summary":
        events, seconds = analysis.events, analysis.seconds
        key, bpm = main_key(events, seconds), main_tempo(events)
        return cls(
            key.name if key else "",
            key.camelot if key else "",
            f"{bpm:.1f}" if bpm else "",
            f"{tuning_hz:.1f}" if key and tuning_hz else "",
            clock(round(seconds - analysis.start_s)),
            f"{key_confidence(events, seconds, key):.2f}" if key else "",
            f"{tempo_confidence(events, bpm):.2f}" if bpm else "",
        )


def header(as_csv: bool, file_width: int) -> str:
    return row("file", Summary(*Summary._fields), as_csv, file_width)


def row(file: str, summary: Summary, as_csv: bool, file_width: int) -> str:
    if as_csv:
        return csv_row(summary, file)
    cells = (format(cell or "-", column) for cell, column in zip(summary, _COLUMNS, strict=True))
    return "  ".join([f"{printable(file):{file_width}}", *cells]) + "\n"
