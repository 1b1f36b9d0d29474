"""What the person who runs a show can ask for while it runs."""

import time
from dataclasses import dataclass, field

from ...theory.keys import Key


@dataclass(frozen=True, slots=True)
class NewSong:
    """Forget the key, the tuning, the taps and the chords so far. A pinned key stays."""


@dataclass(frozen=True, slots=True)
class PinKey:
    key: Key | None = None  # as it sounds; None is the key in force


@dataclass(frozen=True, slots=True)
class FreeKey:
    """Let the music decide the key again."""


@dataclass(frozen=True, slots=True)
class Timed:
    """A command whose moment matters. It is carried out a little later."""

    at: float = field(default_factory=time.perf_counter, compare=False)


class Tap(Timed):
    """A beat is now."""


class Downbeat(Timed):
    """A bar begins now."""


Command = NewSong | PinKey | FreeKey | Tap | Downbeat
