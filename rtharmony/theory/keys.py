"""The 24 keys. Decoders number them as 12 * mode + tonic, with major = 0 and minor = 1."""

import re
from dataclasses import dataclass, field

from .chords import NATURALS, pitch_class

SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10))
TEMPERLEY_PROFILES = (
    (5, 2, 3.5, 2, 4.5, 4, 2, 4.5, 2, 3.5, 1.5, 4),
    (5, 2, 3.5, 4.5, 2, 4, 2, 4.5, 3.5, 2, 1.5, 4),
)
_TONICS = (
    ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"),
    ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B"),
)
_KEY = re.compile(r"([A-Ga-g])[ -]?(#|b|(?i:sharp|flat))?[ :]*((?i:major|minor|maj|min)|m|M)?")
_BY_FIFTHS = "FCGDAEB"


def place_of(note: str) -> int:
    """Return a note's place on the line of fifths: 0 for C, 6 for F# and -6 for Gb."""
    return _BY_FIFTHS.index(note[0]) - 1 + 7 * (note.count("#") - note[1:].count("b"))


def note_at(place: int) -> str:
    sharps, letter = divmod(place + 1, 7)
    return _BY_FIFTHS[letter] + ("#" * sharps if sharps > 0 else "b" * -sharps)


@dataclass(frozen=True, slots=True)
class Key:
    tonic: int
    mode: int
    spelled: str = field(default="", compare=False)  # the tonic as someone wrote it; empty for the usual way

    @classmethod
    def from_index(cls, index: int) -> "Key":
        return cls(index % 12, index // 12)

    @classmethod
    def parse(cls, text: str) -> "Key":
        """Read "F# minor", "F#m", "F#:min", "B flat major" or "Bb", and keep its spelling."""
        match = isinstance(text, str) and _KEY.fullmatch(text.strip().replace("♯", "#").replace("♭", "b"))
        if not match:
            raise ValueError(f'{text!r} is not a key; write it as in "F# minor" or "Bb major"')
        letter, accidental, mode = match.groups("")
        sign = {"sharp": "#", "flat": "b"}.get(accidental.lower(), accidental)
        tonic = letter.upper() + sign
        return cls(pitch_class(tonic), int(mode == "m" or mode.lower().startswith("min")), tonic)

    def transposed(self, semitones: int) -> "Key":
        return Key((self.tonic + semitones) % 12, self.mode) if semitones % 12 else self

    def under_signature(self, sharps: int) -> "Key":
        """Spell the key as a signature of so many sharps (or, below zero, flats) does, if that is its signature."""
        if sharps % 12 != self.fifths:
            return self
        return Key(self.tonic, self.mode, note_at(sharps + 3 * self.mode))

    @property
    def index(self) -> int:
        return 12 * self.mode + self.tonic

    @property
    def tonic_name(self) -> str:
        return self.spelled or _TONICS[self.mode][self.tonic]

    @property
    def label(self) -> str:
        return f"{self.tonic_name}:{('maj', 'min')[self.mode]}"

    @property
    def name(self) -> str:
        return f"{self.tonic_name} {('major', 'minor')[self.mode]}"

    @property
    def scale(self) -> tuple[int, ...]:
        """The pitch classes from the tonic up; natural minor for a minor key."""
        return tuple((self.tonic + step) % 12 for step in SCALES[self.mode])

    @property
    def fifths(self) -> int:
        """The signature's place on the circle of fifths: 0 for C major and A minor, 1 for G major, 11 for F major."""
        return (self.tonic + 3 * self.mode) * 7 % 12

    @property
    def signature(self) -> str:
        """The key as MIDI names it, such as "Gb" or "D#m". One that would need a double accidental is respelled."""
        fits = abs(place_of(self.tonic_name) - 3 * self.mode) <= len(NATURALS)
        return (self.tonic_name if fits else _TONICS[self.mode][self.tonic]) + ("", "m")[self.mode]

    @property
    def camelot(self) -> str:
        return f"{(self.fifths + 7) % 12 + 1}{'BA'[self.mode]}"


KEYS = tuple(Key.from_index(index) for index in range(24))
