"""What an analyzer reports. Times are seconds on the sample clock."""

from dataclasses import dataclass, field
from functools import lru_cache

from .theory import spelling
from .theory.chords import ALL_QUALITY_NAMES, Chord
from .theory.keys import Key


@dataclass(frozen=True, slots=True)
class ChordEvent:
    """The chord changed at `time`; this was decided when `emitted` seconds of input had been consumed."""

    type: str = field(default="chord", init=False)
    label: str  # Harte syntax; N is no chord
    name: str
    numeral: str  # empty until there is a key
    time: float
    emitted: float
    confidence: float
    root: int  # 0 = C, -1 = none
    bass: int
    quality: int  # an index into the table in docs/events.md, -1 = none
    notes: tuple[int, ...]  # pitch classes

    @classmethod
    def of(
        cls,
        chord: Chord | None,
        key: Key | None,
        time: float,
        emitted: float,
        confidence: float,
        near: float | None = None,
    ) -> "ChordEvent":
        """`near` guides the spelling where there is no key; see theory/spelling.py."""
        if chord is None:
            return cls("N", "N", "", time, emitted, confidence, -1, -1, -1, ())
        (label, name, numeral), notes = _spelled(chord, key, key and key.spelled, near)
        return cls(label, name, numeral, time, emitted, confidence, *notes)

    def in_key(self, key: "KeyEvent") -> "ChordEvent":
        """Return this event spelled and numbered for a key that was found later."""
        chord = Chord(self.root, ALL_QUALITY_NAMES[self.quality], (self.bass - self.root) % 12) if self.notes else None
        return self.of(
            chord, Key(key.tonic, key.mode, key.label.partition(":")[0]), self.time, self.emitted, self.confidence
        )


@lru_cache(1024)
def _spelled(
    chord: Chord, key: Key | None, tonic: str | None, near: float | None
) -> tuple[tuple[str, str, str], tuple[int, int, int, tuple[int, ...]]]:
    """`tonic` tells apart the spellings of a key, which compare equal."""
    names = spelling.label(chord, key, near), spelling.name(chord, key, near), spelling.numeral(chord, key)
    return names, (chord.root, (chord.root + chord.bass) % 12, ALL_QUALITY_NAMES.index(chord.quality), chord.notes)


@dataclass(frozen=True, slots=True)
class KeyEvent:
    """The key changed at `time`; this was decided when `emitted` seconds of input had been consumed."""

    type: str = field(default="key", init=False)
    label: str
    name: str
    time: float
    emitted: float
    confidence: float
    tonic: int  # 0 = C
    mode: int  # 0 = major, 1 = minor
    camelot: str

    @classmethod
    def of(cls, key: Key, time: float, emitted: float, confidence: float) -> "KeyEvent":
        return cls(key.label, key.name, time, emitted, confidence, key.tonic, key.mode, key.camelot)


@dataclass(frozen=True, slots=True)
class BeatEvent:
    """A beat falls at `time`. Live, it is foreseen: `emitted` is that same moment, less the lead."""

    type: str = field(default="beat", init=False)
    time: float
    emitted: float
    position: int  # from 1 at the bar line
    meter: int  # beats to the bar
    bpm: float
    confidence: float
    compound: bool = False  # the beat is a dotted note, as in 12/8


@dataclass(frozen=True, slots=True)
class SectionEvent:
    """A section of the song begins at `time`, and lasts until the next one."""

    type: str = field(default="section", init=False)
    time: float
    emitted: float
    label: str  # a capital letter, the same for like sections
    name: str  # one of SECTION_NAMES, or empty where it is not known
    confidence: float


@dataclass(frozen=True, slots=True)
class NextEvent:
    """This chord is expected at `time`, which lies after `emitted`. A later one replaces it."""

    type: str = field(default="next", init=False)
    label: str  # this and the fields below are as in a ChordEvent
    name: str
    numeral: str
    time: float
    emitted: float
    confidence: float  # the chance that the next change is to this major or minor triad
    root: int
    bass: int
    quality: int
    notes: tuple[int, ...]
    beats: float  # from `emitted` to `time`

    @classmethod
    def of(cls, chord: ChordEvent, beats: float) -> "NextEvent":
        """`chord` is the event that is expected."""
        names, times = (chord.label, chord.name, chord.numeral), (chord.time, chord.emitted)
        return cls(*names, *times, chord.confidence, chord.root, chord.bass, chord.quality, chord.notes, beats)


SECTION_NAMES = ("intro", "verse", "chorus", "bridge", "solo", "outro")
Event = ChordEvent | KeyEvent | BeatEvent | SectionEvent | NextEvent
