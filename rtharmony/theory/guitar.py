"""Chord shapes for a guitar in standard tuning, how hard each is to play, and the capo that makes a song easiest.

The usual open and movable shapes are listed. Any other chord's shape is searched for.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from .chord_names import parse_chord
from .chords import ALL_QUALITIES, Chord

STRINGS = (40, 45, 50, 55, 59, 64)  # MIDI pitches, from the low E
HIGHEST_CAPO = 11
_OPEN = """
    C x32010  C7 x32310  Cmaj7 x32000  C6 x32210  Cadd9 x32030  Csus4 x33011  C/E 032010  C/G 332010  C/B x22010
    D xx0232  Dm xx0231  D7 xx0212  Dmaj7 xx0222  Dm7 xx0211  D6 xx0202  Dm6 xx0201  Dsus2 xx0230  Dsus4 xx0233
    D7sus4 xx0213  Ddim xx0131  Ddim7 xx0101  D/F# 2x0232  D/A x00232  D/C x30232
    E 022100  Em 022000  E7 020100  Emaj7 021100  Em7 020000  E6 022120  Em6 022020  Esus4 022200  E7sus4 020200
    F xx3211  F/C x33211  Fmaj7 xx3210
    G 320003  G7 320001  Gmaj7 320002  G6 320000  Gsus4 3x0013  G/B x20003  G/D xx0003
    A x02220  Am x02210  A7 x02020  Amaj7 x02120  Am7 x02010  A6 x02222  Am6 x02212  Asus2 x02200  Asus4 x02230
    A7sus4 x02030  Am/G 3x2210  E7#9 076780  Gadd9 320203  A/E 002220  Am/E 002210  B7 x21202
"""
# Each at its lowest place without an open string, with the root on the lowest string that sounds.
_MOVABLE = {
    "maj": "133211 x13331",
    "min": "133111 x13321",
    "7": "131211 x13131",
    "maj7": "1x221x x13231",
    "min7": "131111 x13121",
    "sus2": "x13311",
    "sus4": "133311 x13341",
    "dim": "x1232x xx1242",
    "aug": "x3211x xx3221",
    "hdim7": "2x221x x1212x",
    "dim7": "2x121x x2313x xx1212",
    "maj6": "2x132x xx1313",
    "min6": "2x122x x3121x xx1312",
    "5": "133xxx x133xx",
    "9": "x2122x",
    "sus4(b7)": "131311 x13141",
}


class Settings(NamedTuple):
    """Costs are in fingers: an open chord costs about three. They only rank shapes."""

    barre: float = 3.0
    fret: float = 0.25  # for each fret up the neck
    stretch: float = 1.0  # for each fret beyond the third that the hand spans
    unplayed_string: float = 0.3
    damped_string: float = 1.2  # one above the bass, which a strum cannot leave out
    no_open_string: float = 1.5
    capo: float = 0.9  # for each chord, so a capo must spare the player something
    capo_height: float = 0.02  # times the square of its fret, because a high capo thins the sound
    highest_chosen_capo: int = 7


SETTINGS = Settings()
_FINGERS, _REACH, _LAST_FRET = 4, 4, 12


class Shape(NamedTuple):
    frets: tuple[int | None, ...]  # from the low E string; 0 is open, and None is not played

    @classmethod
    def parse(cls, text: str) -> "Shape":
        return cls(tuple(None if fret == "x" else int(fret) for fret in text))

    def __str__(self) -> str:
        frets = ["x" if fret is None else str(fret) for fret in self.frets]
        return ("-" if max(map(len, frets)) > 1 else "").join(frets)

    @property
    def pitches(self) -> list[int]:
        return [string + fret for string, fret in zip(STRINGS, self.frets, strict=True) if fret is not None]

    @property
    def stopped(self) -> list[int]:
        return [fret for fret in self.frets if fret]

    @property
    def barre(self) -> int:
        """The fret across which the first finger lies, or 0 if each stopped string has a finger of its own."""
        return min(self.stopped) if len(self.stopped) > _FINGERS else 0

    @property
    def fingers(self) -> int:
        return sum(fret != self.barre for fret in self.stopped) + bool(self.barre)

    @property
    def difficulty(self) -> float:
        lowest, highest = min(self.stopped, default=1), max(self.stopped, default=1)
        played = "".join("x" if fret is None else "o" for fret in self.frets)
        return (
            self.fingers
            + SETTINGS.barre * bool(self.barre)
            + SETTINGS.fret * (lowest - 1)
            + SETTINGS.stretch * max(0, highest - lowest - 2)
            + SETTINGS.unplayed_string * played.count("x")
            + SETTINGS.damped_string * played.lstrip("x").count("x")
            + SETTINGS.no_open_string * (0 not in self.frets)
        )


_OPEN_SHAPES = {
    written.chord: Shape.parse(frets)
    for name, frets in zip(_OPEN.split()[::2], _OPEN.split()[1::2], strict=True)
    if (written := parse_chord(name))
}


@lru_cache(1024)
def shape(chord: Chord) -> Shape:
    """Return the usual shape, or the easiest. Where no hand can reach the bass too, it is left to the bassist."""
    if chord in _OPEN_SHAPES:
        return _OPEN_SHAPES[chord]
    if moved := list(_moved(chord)):
        return min(moved, key=lambda each: min(each.stopped))
    if found := min(_playable(chord), key=lambda each: each.difficulty, default=None):
        return found
    return shape(replace(chord, bass=0) if chord.bass else chord.simplified("full"))


def easiest_capo(seconds: Mapping[Chord, float]) -> int:
    """Given how long each chord sounds, return the fret at which its shapes are easiest; 0 is no capo."""
    total = sum(seconds.values())

    def cost(fret: int) -> float:
        shapes = ((shape(Chord((chord.root - fret) % 12, chord.quality)), held) for chord, held in seconds.items())
        effort = sum(each.difficulty * held for each, held in shapes)
        return effort + total * (SETTINGS.capo * bool(fret) + SETTINGS.capo_height * fret**2)

    return min(range(SETTINGS.highest_chosen_capo + 1), key=cost)


def _moved(chord: Chord) -> Iterator[Shape]:
    for text in () if chord.bass else _MOVABLE.get(chord.quality, "").split():
        lowest = Shape.parse(text)
        up = (chord.root - lowest.pitches[0]) % 12
        yield Shape(tuple(None if fret is None else fret + up for fret in lowest.frets))


def _playable(chord: Chord) -> Iterator[Shape]:
    """Yield the shapes that have the bass lowest and every note that the chord needs."""
    intervals, notes, bass = ALL_QUALITIES[chord.quality].intervals, set(chord.notes), (chord.root + chord.bass) % 12
    spare = {7} if len(intervals) == 4 else {7, 2} if len(intervals) > 5 else {7} if len(intervals) == 5 else set()
    needed = notes - {(chord.root + step) % 12 for step in spare}
    for low, position in product(range(3), range(1, _LAST_FRET - _REACH + 2)):
        reach = (0, *range(position, position + _REACH))
        lowest = [fret for fret in reach if (STRINGS[low] + fret) % 12 == bass]
        above = [[None, *(fret for fret in reach if (string + fret) % 12 in notes)] for string in STRINGS[low + 1 :]]
        for frets in product(lowest, *above):
            each = Shape((None,) * low + frets)
            pitches = each.pitches
            is_whole = len(pitches) >= 4 and needed <= {pitch % 12 for pitch in pitches}
            if is_whole and min(pitches) == pitches[0] and _fits_the_hand(each):
                yield each


def _fits_the_hand(each: Shape) -> bool:
    under_barre = each.frets[each.frets.index(each.barre) :] if each.barre else ()
    return each.fingers <= _FINGERS and 0 not in under_barre
