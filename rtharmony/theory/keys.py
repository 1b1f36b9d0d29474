"""The 24 keys. Decoders number them as 12 * mode + tonic, with major = 0 and minor = 1."""

import re
from dataclasses import dataclass

from .chords import pitch_class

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


@dataclass(frozen=True, slots=True)
class Key:
    tonic: int
    mode: int

    @classmethod
    def from_index(cls, index: int) -> "Key":
        return cls(index % 12, index // 12)

    @classmethod
    def parse(cls, text: str) -> "Key":
        """Read "F# minor", "F#m", "F#:min", "B flat major" or "Bb"."""
        match = _KEY.fullmatch(text.strip().replace("♯", "#").replace("♭", "b"))
        if not match:
            raise ValueError(f'{text!r} is not a key; write it as in "F# minor" or "Bb major"')
        letter, accidental, mode = match.groups("")
        sign = {"sharp": "#", "flat": "b"}.get(accidental.lower(), accidental)
        return cls(pitch_class(letter.upper() + sign), int(mode == "m" or mode.lower().startswith("min")))

    @property
    def index(self) -> int:
        return 12 * self.mode + self.tonic

    @property
    def tonic_name(self) -> str:
        return _TONICS[self.mode][self.tonic]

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
    def camelot(self) -> str:
        return f"{(self.fifths + 7) % 12 + 1}{'BA'[self.mode]}"


KEYS = tuple(Key.from_index(index) for index in range(24))
