"""The fields that an OSC profile can use: their values for each message, their types and their ranges.

A *path* is a field's name, or one item of a field that holds several, as in `chroma[0]`.
"""

import math
import re
from collections.abc import Callable
from functools import cache
from operator import itemgetter
from typing import Any

from ...events import BeatEvent, Event, KeyEvent, NextEvent, SectionEvent
from ...theory.chords import ALL_QUALITIES
from ..base import Meters
from ..colours import colour_of
from ..following import quarters_per_beat

Fields = dict[str, Any]

STATUS_CODES = {"stopped": 0, "listening": 1, "input-lost": 2}
_MOMENT = {"time": 0.0, "emitted": 0.0, "confidence": 0.0, "count": 0}
_EVENT = _MOMENT | {"label": "N", "name": "N", "hue": 0.0, "rgb": (0.0,) * 3}
_CHORD = _EVENT | {"numeral": "I", "root": 0, "root_number": 1, "bass": 0, "quality": 0, "notes": (0.0,) * 12}
# Each kind of message's fields, with a sample value that gives its type.
SAMPLES: dict[str, Fields] = {
    "chord": _CHORD,
    "key": _EVENT | {"tonic": 0, "mode": 0, "scale": "Major", "camelot": "8B"},
    "beat": _MOMENT | {"position": 1, "meter": 4, "bpm": 120.0, "compound": 0, "quarter_bpm": 120.0},
    "next": _CHORD | {"beats": 0.0, "seconds": 0.0},
    "section": _MOMENT | {"label": "A", "name": "verse"},
    "status": {"status": "listening", "code": 0},
    "chroma": {"chroma": (0.0,) * 12, "tuning": 0.0, "level": 0.0},
    "silence": {},
    "sound": {},
    "end": {},
}
# The least and greatest value of each number. Those that are measured vary whatever the chord or key is.
MEASURED: dict[str, tuple[float, float]] = {
    "time": (0, math.inf),
    "emitted": (0, math.inf),
    "count": (1, math.inf),
    "confidence": (0, 1),
    "bpm": (30, 300),
    "quarter_bpm": (30, 450),
    "beats": (0, math.inf),
    "seconds": (0, math.inf),
    "chroma": (0, 1),
    "tuning": (-100, 100),
    "level": (-100, 20),
}
RANGES = MEASURED | {
    "root": (-1, 11),
    "bass": (-1, 11),
    "root_number": (0, 12),
    "quality": (-1, len(ALL_QUALITIES) - 1),
    "tonic": (0, 11),
    "mode": (0, 1),
    "position": (1, math.inf),
    "meter": (1, math.inf),
    "compound": (0, 1),
    "code": (0, 2),
    "notes": (0, 1),
    "hue": (0, 1),
    "rgb": (0, 1),
}
# Earlier formats may give their own fields these names, and their scales run over bars of three and four.
NEW_IN_FORMAT_3 = ("compound", "quarter_bpm", "beats", "seconds")
RANGES_BEFORE_FORMAT_3 = RANGES | {"position": (1, 4), "meter": (3, 4)}
PATH = re.compile(r"(\w+)(?:\[(\d+)\])?")


def of_event(event: Event, count: int) -> Fields:
    fields = {name: getattr(event, name) for name in event.__slots__}
    if isinstance(event, BeatEvent):
        quarter_bpm = event.bpm * quarters_per_beat(event)
        return fields | {"count": count, "compound": int(event.compound), "quarter_bpm": quarter_bpm}
    if isinstance(event, SectionEvent):
        return fields | {"count": count}
    fields |= {"count": count, **colour_of(event)._asdict()}
    if isinstance(event, KeyEvent):
        return fields | {"scale": ("Major", "Minor")[event.mode]}
    if isinstance(event, NextEvent):
        fields["seconds"] = event.time - event.emitted
    return fields | {"notes": _note_mask(event.notes), "root_number": event.root + 1}


@cache
def _note_mask(notes: tuple[int, ...]) -> tuple[float, ...]:
    return tuple(float(note in notes) for note in range(12))


def of_status(state: str) -> Fields:
    return {"status": state, "code": STATUS_CODES[state]}


def of_meters(meters: Meters) -> Fields:
    return {"chroma": meters.chroma, "tuning": meters.tuning_cents, "level": meters.level_db}


def field_of(path: str) -> str:
    return re.split(r"[\[.]", path)[0]


def read(fields: Fields, path: str) -> Any:
    """Raise KeyError for no such field, and IndexError for no such item."""
    return reader(path)(fields)


@cache
def reader(path: str) -> Callable[[Fields], Any]:
    if not (match := PATH.fullmatch(path)):
        raise KeyError(path)
    name, index = match.groups()
    return itemgetter(name) if index is None else lambda fields: fields[name][int(index)]
