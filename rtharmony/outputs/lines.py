"""Events as lines of text, JSON or CSV, and notices as lines on stderr."""

import csv
import io
import json
import logging
import os
from dataclasses import asdict

from ..events import ChordEvent, Event, KeyEvent
from .base import Message, Notice, Output

CSV_COLUMNS = ("type", "time", "emitted", "label", "name", "numeral", "confidence")

log = logging.getLogger(__name__)


def header(form: str, with_file: bool = False) -> str:
    if form != "csv":
        return ""
    return ",".join(("file", *CSV_COLUMNS) if with_file else CSV_COLUMNS) + "\n"


def line(event: Event, form: str, file: str | None = None) -> str:
    """Return one line; `file` names the event's origin where several share a stream."""
    origin = {} if file is None else {"file": file}
    if form == "jsonl":
        return json.dumps(asdict(event) | origin) + "\n"
    if form == "csv":
        row = io.StringIO()
        csv.writer(row, lineterminator="\n").writerow([*origin.values(), *(getattr(event, c, "") for c in CSV_COLUMNS)])
        return row.getvalue()
    detail = event.numeral if isinstance(event, ChordEvent) else event.camelot
    prefix = "" if file is None else f"{file}  "
    return f"{prefix}{event.time:8.2f}  {event.type:5}  {event.name:10} {detail:8} {event.confidence:4.0%}\n"


class Lines(Output):
    """Writes to a descriptor with no buffer, so a reader sees each line at once and a stuck one holds no lock."""

    name = "standard output"
    wants = (ChordEvent, KeyEvent)
    lossless = True

    def __init__(self, descriptor: int, form: str) -> None:
        self._descriptor, self._form = descriptor, form

    def handle(self, message: Message) -> None:
        assert isinstance(message, ChordEvent | KeyEvent)
        data = line(message, self._form).encode()
        while data:
            data = data[os.write(self._descriptor, data) :]


class Notices(Output):
    name = "messages"
    wants = (Notice,)

    def handle(self, message: Message) -> None:
        assert isinstance(message, Notice)
        log.info("%s", message.text)
