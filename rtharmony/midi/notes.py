"""Notes, whether they come from a file or a port."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

REST_S = 1.0  # this long with nothing sounding ends the chord
ROLL_GAP_S = 0.08  # notes that follow each other this closely are one rolled chord


class Note(NamedTuple):
    start: float
    end: float  # when it stops sounding, the pedal included
    pitch: int
    velocity: int
    on_beat: bool
    part: int = 0  # notes of one instrument share this


class Signature(NamedTuple):
    """A written key signature."""

    time: float
    sharps: int  # negative for flats


class Stroke(NamedTuple):
    time: float
    pressed: bool
    note: Note


def strokes(notes: Iterable[Note]) -> Iterator[Stroke]:
    """Yield every press and release in order, with releases first at equal times."""
    both = []
    for note in notes:
        both += [Stroke(note.start, True, note), Stroke(max(note.end, note.start + 1e-4), False, note)]
    return iter(sorted(both, key=lambda stroke: (stroke.time, stroke.pressed)))
