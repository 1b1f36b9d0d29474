"""What is scored: a song's reference labels, and the events that were found in it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

Rows = Sequence[tuple[float, float, str]]


class Found(NamedTuple):
    """An event of any kind, from any program. A number that its file did not give is NaN."""

    type: str
    time: float
    emitted: float = math.nan
    label: str = ""
    name: str = ""
    confidence: float = math.nan
    position: float = math.nan
    bpm: float = math.nan


class Song(NamedTuple):
    events: Sequence[Any]  # our own events, or Found
    chords: Rows = ()
    keys: Rows = ()
    sections: Rows = ()
    beats: Sequence[tuple[float, float]] = ()  # each with its place in the bar, or 0


class Result(Protocol):
    """As much of a song as chords and keys need."""

    @property
    def events(self) -> Sequence[Any]: ...

    @property
    def chords(self) -> Rows: ...

    @property
    def keys(self) -> Rows: ...


def events_of(result: Result, kind: str) -> list[Any]:
    return [event for event in result.events if event.type == kind]


def has_clock(result: Result) -> bool:
    """Whether the events say when they were decided, as a .lab file does not."""
    return not any(math.isnan(event.emitted) for event in result.events)


def mean_percent(shares: Sequence[float]) -> float:
    return 100 * sum(shares) / len(shares) if shares else math.nan
