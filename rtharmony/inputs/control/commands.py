"""What the person who runs a show can ask for while it runs."""

from dataclasses import dataclass

from ...theory.keys import Key


@dataclass(frozen=True, slots=True)
class NewSong:
    """Forget the key, the tuning and the chords so far. A pinned key stays."""


@dataclass(frozen=True, slots=True)
class PinKey:
    key: Key | None = None  # as it sounds; None is the key in force


@dataclass(frozen=True, slots=True)
class FreeKey:
    """Let the music decide the key again."""


Command = NewSong | PinKey | FreeKey
