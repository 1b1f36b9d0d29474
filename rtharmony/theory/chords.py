"""Chords, their qualities and Harte's syntax for them.

A chord's *triad* is one of six: the quality without its sixth or seventh. QUALITIES holds the thirteen of the `full`
vocabulary, which are all that parameter files know, and ALL_QUALITIES goes on with those of `extended`. A quality goes
by its Harte syntax. encoding.py numbers chords.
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
    core: str | None = None  # what an extended quality is called in the `full` vocabulary

    @property
    def is_minor(self) -> bool:
        return self.triad in ("min", "dim")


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
ALL_QUALITIES = QUALITIES | {
    "5": Quality((0, 7), "maj", "5", "5", "maj"),
    "maj(9)": Quality((0, 4, 7, 2), "maj", "add9", "add9", "maj"),
    "maj6(9)": Quality((0, 4, 7, 9, 2), "maj", "6/9", "6/9", "maj6"),
    "9": Quality((0, 4, 7, 10, 2), "maj", "9", "9", "7"),
    "maj9": Quality((0, 4, 7, 11, 2), "maj", "maj9", "maj9", "maj7"),
    "min9": Quality((0, 3, 7, 10, 2), "min", "m9", "9", "min7"),
    "min11": Quality((0, 3, 7, 10, 2, 5), "min", "m11", "11", "min7"),
    "9(13)": Quality((0, 4, 7, 10, 2, 9), "maj", "13", "13", "7"),  # Harte's own 13 holds the eleventh too
    "sus4(b7)": Quality((0, 5, 7, 10), "sus4", "7sus4", "7sus4", "sus4"),
    "minmaj7": Quality((0, 3, 7, 11), "min", "mMaj7", "maj7", "min"),
    "7(b9)": Quality((0, 4, 7, 10, 1), "maj", "7b9", "7b9", "7"),
    "7(#9)": Quality((0, 4, 7, 10, 3), "maj", "7#9", "7#9", "7"),
    "7(*5,b5)": Quality((0, 4, 6, 10), "maj", "7b5", "7b5", "7"),
    "aug(b7)": Quality((0, 4, 8, 10), "aug", "7#5", "7#5", "7"),
    "7(#11)": Quality((0, 4, 7, 10, 6), "maj", "7#11", "7#11", "7"),
    "7(b13)": Quality((0, 4, 7, 10, 8), "maj", "7b13", "7b13", "7"),
    "aug(b7,b9)": Quality((0, 4, 8, 10, 1), "aug", "7#5b9", "7#5b9", "7"),
    "aug(b7,#9)": Quality((0, 4, 8, 10, 3), "aug", "7#5#9", "7#5#9", "7"),
    "7(b9,13)": Quality((0, 4, 7, 10, 1, 9), "maj", "13b9", "13b9", "7"),
    "9(#11)": Quality((0, 4, 7, 10, 2, 6), "maj", "9#11", "9#11", "7"),
    "min(9)": Quality((0, 3, 7, 2), "min", "madd9", "add9", "min"),
    "min6(9)": Quality((0, 3, 7, 9, 2), "min", "m6/9", "6/9", "min6"),
    "sus4(b7,9)": Quality((0, 5, 7, 10, 2), "sus4", "9sus4", "9sus4", "sus4"),
    "maj7(#11)": Quality((0, 4, 7, 11, 6), "maj", "maj7#11", "maj7#11", "maj7"),
    "maj9(13)": Quality((0, 4, 7, 11, 2, 9), "maj", "maj13", "maj13", "maj7"),
}
QUALITY_NAMES, ALL_QUALITY_NAMES = tuple(QUALITIES), tuple(ALL_QUALITIES)
WITH_NINTH = {
    "maj": "maj(9)",
    "min": "min(9)",
    "7": "9",
    "maj7": "maj9",
    "min7": "min9",
}
TRIADS = QUALITY_NAMES[:6]
VOCABULARIES = ("majmin", "triads", "full", "extended")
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
    "13": (0, 4, 7, 10, 2, 5, 9),
    "maj13": (0, 4, 7, 11, 2, 5, 9),
    "min13": (0, 3, 7, 10, 2, 5, 9),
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
        return tuple(sorted({(self.root + step) % 12 for step in (*ALL_QUALITIES[self.quality].intervals, self.bass)}))

    def simplified(self, vocabulary: str) -> "Chord":
        """Return the nearest chord in one of VOCABULARIES. In `majmin`, only a minor third makes a minor chord."""
        if vocabulary == "extended":
            return self
        quality = ALL_QUALITIES[self.quality]
        if vocabulary == "full":
            return Chord(self.root, quality.core or self.quality, self.bass)
        if vocabulary == "triads":
            return Chord(self.root, quality.triad)
        return Chord(self.root, "min" if quality.is_minor else "maj")


class Harmony(NamedTuple):
    """All that a Harte label says. `steps` and `bass` are in semitones above the root."""

    root: int
    steps: frozenset[int]
    bass: int

    @property
    def chord(self) -> Chord | None:
        """The nearest chord of the `full` vocabulary; None for a power chord or a single note."""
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
