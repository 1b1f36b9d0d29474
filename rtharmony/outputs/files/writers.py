"""A whole analysis as text: .jsonl, .txt, .csv, .lab, .beats and .key."""

from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import Any

from ...events import ChordEvent, Event, KeyEvent
from ...form.chart.prevailing import main_key
from ..analysis import Analysis
from . import lines
from .intervals import key_for_mir_eval, spans

Change = ChordEvent | KeyEvent


def segments(events: Sequence[Event], kind: str, seconds: float) -> Iterator[tuple[float, float, Change | None]]:
    """Yield (start, end, event) for one kind of event, covering the whole time; None comes before the first."""
    chosen = [event for event in events if isinstance(event, Change) and event.type == kind]
    edges = [0.0, *(event.time for event in chosen), seconds]
    for start, end, event in zip(edges, edges[1:], [None, *chosen], strict=False):
        if round(end, 3) > round(start, 3):
            yield start, end, event


def text(analysis: Analysis) -> str:
    return _lines(analysis, "text")


def jsonl(analysis: Analysis) -> str:
    return _lines(analysis, "jsonl")


def csv(analysis: Analysis) -> str:
    return _lines(analysis, "csv")


def chord_labels(analysis: Analysis) -> str:
    return _lab(analysis, "chord")


def key_labels(analysis: Analysis) -> str:
    return _lab(analysis, "key")


def section_labels(analysis: Analysis) -> str:
    """A label is the letter and any name, as in B:verse. It has no space, at which many readers would split it."""
    return _lab(analysis, "section", lambda event: "_".join(f"{event.label}:{event.name}".rstrip(":").split()))


def beat_times(analysis: Analysis) -> str:
    return "".join(f"{beat.time:.3f}\t{beat.position}\n" for beat in analysis.beats)


def song_key(analysis: Analysis) -> str:
    """The key that is held longest, as mir_eval.key reads it, or X for none."""
    key = main_key(analysis.events, analysis.seconds)
    return f"{key_for_mir_eval(key) if key else 'X'}\n"


def _lines(analysis: Analysis, form: str) -> str:
    return lines.header(form) + "".join(lines.line(event, form) for event in analysis.events)


def _lab(analysis: Analysis, kind: str, label_of: Callable[[Any], str] = attrgetter("label")) -> str:
    rows = spans(analysis.events, kind, analysis.start_s, analysis.seconds, label_of, "X" if kind == "section" else "N")
    return "".join(f"{start:.3f}\t{end:.3f}\t{label}\n" for start, end, label in rows)
