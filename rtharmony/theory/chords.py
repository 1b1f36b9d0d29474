"""Chords, their qualities and Harte's syntax for them.

A chord's *triad* is one of six: the quality without its sixth or seventh. encoding.py numbers chords.
"""

import re
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple


class Quality(NamedTuple):
    intervals: tuple[int, ...]
    triad: str
    suffix: str  # in a name, as in Cm7
    figure: str  # after a numeral, as in ii7


# The order is the table that OSC's /chord/quality and stored models use: only ever append.
QUALITIES = {
    "maj": Quality((0, 4, 7), "maj", "", ""),
    "min": Quality((0, 3, 7), "min", "m", ""),
    "dim": Quality((0, 3, 6), "dim", "dim", "o"),
    "aug": Quality((0, 4, 8), "aug", "aug", "+"),
    "sus2": Quality((0, 2, 7), "sus2", "sus2", "sus2"),
    "sus4": Quality((0, 5, 7), "sus4", "sus4", "sus4"),
    "7": Quality((0, 4, 7, 10), "maj", "7", "7"),
    "maj7": Quality((0, 4, 7, 11), "maj", "maj7", "maj7"),
    "min7": Quality((0, 3, 7, 10), "min", "m7", "7"),
    "hdim7": Quality((0, 3, 6, 10), "dim", "m7b5", "7b5"),
    "dim7": Quality((0, 3, 6, 9), "dim", "dim7", "o7"),
    "maj6": Quality((0, 4, 7, 9), "maj", "6", "add6"),
    "min6": Quality((0, 3, 7, 9), "min", "m6", "add6"),
}
QUALITY_NAMES = tuple(QUALITIES)
TRIADS = QUALITY_NAMES[:6]
VOCABULARIES = ("majmin", "triads", "full")
NATURALS = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))

_SHORTHANDS = {name: quality.intervals for name, quality in QUALITIES.items()} | {
    "": (0,),
    "1": (0,),
    "5": (0, 7),
    "minmaj7": (0, 3, 7, 11),
    "9": (0, 4, 7, 10, 2),
    "maj9": (0, 4, 7, 11, 2),
    "min9": (0, 3, 7, 10, 2),
    "11": (0, 4, 7, 10, 2, 5),
    "maj11": (0, 4, 7, 11, 2, 5),
    "min11": (0, 3, 7, 10, 2, 5),
    "13": (0, 4, 7, 10, 2, 9),
    "maj13": (0, 4, 7, 11, 2, 9),
    "min13": (0, 3, 7, 10, 2, 9),
}
_DEGREE = r"[b#]*(?:1[0-3]|[1-9])"
_HARTE = re.compile(rf"([A-G][b#]*)(?::(\w*)(?:\((\*?{_DEGREE}(?:,\*?{_DEGREE})*)\))?)?(?:/({_DEGREE}))?")


@dataclass(frozen=True, slots=True)
class Chord:
    """A chord of our vocabulary; `bass` is in semitones above the root."""

    root: int
    quality: str
    bass: int = 0

    @property
    def notes(self) -> tuple[int, ...]:
        """The pitch classes, the bass among them, in rising order."""
        return tuple(sorted({(self.root + step) % 12 for step in (*QUALITIES[self.quality].intervals, self.bass)}))

    def simplified(self, vocabulary: str) -> "Chord":
        """Return the nearest chord in one of VOCABULARIES. In `majmin`, only a minor third makes a minor chord."""
        if vocabulary == "full":
            return self
        quality = QUALITIES[self.quality]
        if vocabulary == "triads":
            return Chord(self.root, quality.triad)
        return Chord(self.root, "min" if 3 in quality.intervals else "maj")


class Harmony(NamedTuple):
    """All that a Harte label says. `steps` and `bass` are in semitones above the root."""

    root: int
    steps: frozenset[int]
    bass: int

    @property
    def chord(self) -> Chord | None:
        """The nearest chord of our vocabulary; None for a power chord or a single note."""
        for name in ("7", "maj7", "maj6", "maj", "min7", "min6", "min", "hdim7", "dim7", "dim", "aug", "sus4", "sus2"):
            if self.steps.issuperset(QUALITIES[name].intervals):
                return Chord(self.root, name, self.bass)
        if self.steps & {3, 4} and 7 not in self.steps:
            return self._replace(steps=self.steps | {0, 7}).chord
        return None


def pitch_class(note: str) -> int:
    """Return the pitch class of a note such as "Bb" or "F##"."""
    return (NATURALS[note[0]] + note[1:].count("#") - note[1:].count("b")) % 12


def _semitones(degree: str) -> int:
    return ((0, 2, 4, 5, 7, 9, 11)[(int(degree.lstrip("b#")) - 1) % 7] + degree.count("#") - degree.count("b")) % 12


@cache
def parse_harte(label: str) -> Harmony | None:
    """Return what a label says, or None for N (no chord) and X (unknown)."""
    if label in ("N", "X"):
        return None
    match = _HARTE.fullmatch(label)
    if not match or (match[2] or "") not in _SHORTHANDS or (match[2] == "" and not match[3]):
        raise ValueError(f"{label!r} is not a chord in Harte syntax, such as C:maj, F#:min7 or Bb:7/3")
    root, shorthand, degrees, bass = match.groups()
    steps = set(_SHORTHANDS["maj" if shorthand is None else shorthand])
    for degree in degrees.split(",") if degrees else ():
        if degree.startswith("*"):
            steps.discard(_semitones(degree[1:]))
        else:
            steps.add(_semitones(degree))
    return Harmony(pitch_class(root), frozenset(steps), _semitones(bass) if bass else 0)
