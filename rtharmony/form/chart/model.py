"""The chart. It holds every bar in the order of play, with its time in the recording; nothing is folded here.

Chords and keys are as they are to be read: transposed, and with a capo named by their shapes.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from ...theory.chords import Chord
from ...theory.keys import Key


@dataclass(frozen=True)
class Symbol:
    """A chord as it is written."""

    name: str
    chord: Chord | None
    corrected: bool = field(default=False, compare=False)  # a person wrote it, so it is never merged with a like one

    @property
    def triad(self) -> Chord | None:
        return self.chord and self.chord.simplified("triads")


NO_CHORD = Symbol("N.C.", None)


class Signature(NamedTuple):
    numerator: int
    denominator: int

    def __str__(self) -> str:
        return f"{self.numerator}/{self.denominator}"


@dataclass(frozen=True)
class Bar:
    times: tuple[float, ...]  # of each beat, in seconds
    end: float
    symbols: tuple[Symbol, ...]  # the chord on each beat
    signature: Signature
    key: Key | None
    bpm: float  # as it is marked: the same from one real change of tempo to the next
    pickup: bool = False  # a short first bar

    @property
    def start(self) -> float:
        return self.times[0]

    @cached_property
    def triads(self) -> tuple[Chord | None, ...]:
        return tuple(symbol.triad for symbol in self.symbols)

    @property
    def runs(self) -> list[tuple[Symbol, int]]:
        """Each chord, with the number of beats that it lasts."""
        return [(symbol, len(list(same))) for symbol, same in groupby(self.symbols)]


@dataclass(frozen=True)
class Section:
    """A song whose form is not known is one section, with no label."""

    label: str  # a letter, the same for like sections
    name: str
    bars: tuple[Bar, ...]


@dataclass(frozen=True)
class Chart:
    title: str
    artist: str
    key: Key | None  # the one held longest
    bpm: float | None  # the one played most
    sections: tuple[Section, ...]  # none if there is no steady beat, or no chord
    changes: tuple[tuple[float, Symbol], ...]  # each chord with its time, which needs no beat
    capo: int = 0
    transpose: int = 0  # the semitones by which a band that follows the chart sounds above the recording

    @property
    def bars(self) -> list[Bar]:
        return [bar for section in self.sections for bar in section.bars]

    @property
    def signature(self) -> Signature | None:
        """The commonest."""
        counts = Counter(bar.signature for bar in self.bars if not bar.pickup)
        return max(counts, key=counts.__getitem__, default=None)

    @property
    def sounding_key(self) -> Key | None:
        """The key that is heard with the capo on."""
        return self.key and self.key.transposed(self.capo)
