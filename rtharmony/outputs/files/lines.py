"""Events as lines of text, JSON or CSV, and notices as lines on stderr."""

import json
import logging
import math
import re
from collections.abc import Sequence
from dataclasses import asdict, replace

from ...events import BeatEvent, ChordEvent, Event, KeyEvent, NextEvent, SectionEvent
from ...system.names import printable
from ...system.streams import Sink
from ..base import Message, Notice, Output

CSV_COLUMNS = ("type", "time", "emitted", "label", "name", "numeral", "confidence")
_TEXT_HEADER = "    time  type   name       numeral  confidence\n"

log = logging.getLogger(__name__)


def header(form: str, file_width: int = 0) -> str:
    """`file_width` is the length of the longest name, where several files share a stream."""
    if form == "csv":
        return ",".join(("file", *CSV_COLUMNS) if file_width else CSV_COLUMNS) + "\n"
    if form == "text":
        return f"{'file':{file_width}}  {_TEXT_HEADER}" if file_width else _TEXT_HEADER
    return ""


def line(event: Event, form: str, file: str | None = None, file_width: int = 0) -> str:
    """Return one line; `file` names the event's origin where several share a stream."""
    if form == "jsonl":
        return json.dumps(asdict(event) | ({} if file is None else {"file": file})) + "\n"
    if form == "csv":
        fields = asdict(event)
        if isinstance(event, BeatEvent):
            fields |= {"label": event.position, "name": _beat_name(event), "numeral": event.bpm}
        elif isinstance(event, SectionEvent):  # a user may have named it, and it must not run as a formula
            fields["name"] = printable(re.sub(r"^(?=\s*[-=+@])", "'", event.name))
        return csv_row([str(fields.get(column, "")) for column in CSV_COLUMNS], file)
    prefix = "" if file is None else f"{printable(file):{file_width}}  "
    if isinstance(event, SectionEvent):
        return f"{prefix}{event.time:8.2f}  section {event.label} {printable(event.name):16} {event.confidence:4.0%}\n"
    if isinstance(event, BeatEvent):
        name, detail = _beat_name(event), f"{event.bpm:.0f} bpm"
    elif isinstance(event, NextEvent):
        guess = f"{event.name + '?':10} {event.numeral:8} {event.confidence:4.0%}"
        return f"{prefix}{event.emitted:8.2f}  next   {guess}  at {event.time:.2f}\n"
    else:
        name, detail = event.name, event.numeral if isinstance(event, ChordEvent) else event.camelot
    return f"{prefix}{event.time:8.2f}  {event.type:5}  {name:10} {detail:8} {event.confidence:4.0%}\n"


def csv_row(cells: Sequence[str], file: str | None) -> str:
    return ",".join(map(_quoted, cells if file is None else [_as_text_cell(file), *cells])) + "\n"


def _beat_name(beat: BeatEvent) -> str:
    return f"{beat.position} of {beat.meter}"


def _as_text_cell(file: str) -> str:
    """A spreadsheet runs a cell that begins like a formula. With ./ before it, the name is text, and still the path."""
    return printable(f"./{file}" if re.match(r"\s*[-=+@]", file) else file)


def _quoted(cell: str) -> str:
    """The csv module leaves a semicolon bare, and many spreadsheets begin a new cell there."""
    return '"{}"'.format(cell.replace('"', '""')) if re.search('[,;"]', cell) else cell


def _place(event: Event) -> float:
    """A prediction is listed where it was made."""
    return event.emitted if isinstance(event, NextEvent) else event.time


class TimeOrder:
    """Sorts events for a reader. A key is found late, so the chords that it covers are named in it afresh."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Event, KeyEvent | None]] = []  # each with the key in which it was named
        self._newest_key: KeyEvent | None = None
        self._key_above: KeyEvent | None = None

    def release(self, events: list[Event], before_s: float = math.inf) -> list[Event]:
        """Take new events, and return those that lie before a time which no later one can."""
        for event in events:
            if isinstance(event, KeyEvent):
                self._newest_key = event
            self._waiting.append((event, self._newest_key))
        pending = sorted(self._waiting, key=lambda pair: (_place(pair[0]), not isinstance(pair[0], KeyEvent)))
        self._waiting = [(event, key) for event, key in pending if _place(event) >= before_s]
        return [self._renamed(event, key) for event, key in pending if _place(event) < before_s]

    def _renamed(self, event: Event, named_in: KeyEvent | None) -> Event:
        if isinstance(event, KeyEvent):
            self._key_above = event
        elif isinstance(event, ChordEvent) and self._key_above and self._key_above is not named_in:
            return event.in_key(self._key_above)
        return event


class Lines(Output):
    """Writes to a descriptor with no buffer, so a reader sees each line at once and a stuck one holds no lock."""

    name = "standard output"
    wants = (ChordEvent, KeyEvent, BeatEvent, NextEvent, SectionEvent)
    lossless = True

    def __init__(self, descriptor: int, form: str) -> None:
        self._sink, self._form = Sink(descriptor), form
        self._header, self._shown_s = header(form), 0.0

    def _text(self, event: Event) -> str:
        """Nothing can be put above a line that is out, so a late one keeps the order and says when it began."""
        if isinstance(event, NextEvent):
            return line(event, "text")
        self._shown_s = max(self._shown_s, event.time)
        text = line(replace(event, time=self._shown_s), "text")
        return f"{text[:-1]}  since {event.time:.2f}\n" if self._shown_s - event.time >= 0.01 else text

    def handle(self, message: Message) -> None:
        assert isinstance(message, Event)
        text = self._text(message) if self._form == "text" else line(message, self._form)
        data, self._header = (self._header + text).encode(), ""
        while data:
            data = data[self._sink.write(data) :]


class Notices(Output):
    name = "messages"
    wants = (Notice,)

    def handle(self, message: Message) -> None:
        assert isinstance(message, Notice)
        log.info("%s", message.text)
