"""What the session asks of an input and its analyzer."""

from abc import ABC, abstractmethod

from ..beats.midi import MidiBeats
from ..beats.tracker import BeatTracker
from ..events import Event
from ..inputs.control.commands import Command
from .fanout import Fanout


class Listener(ABC):
    """An input joined to its analyzer. `step` raises EOFError at the end and InputLostError on a loss."""

    name: str
    latency_ms: float
    time = 0.0  # the clock of the events
    may_freeze = True  # whether `reopen` can wait for ever on a driver, and so needs a thread of its own

    @property
    def can_wait(self) -> bool:
        """Whether the input loses nothing by being left unread."""
        return False

    @property
    @abstractmethod
    def beats(self) -> BeatTracker | MidiBeats | None:
        """What takes the user's taps, if beats are wanted."""

    def take_commands(self) -> list[Command]:
        """Return what the input itself asks for, such as a new song."""
        return []

    def interrupt(self) -> None:  # noqa: B027
        """Make a `step` that may be long return soon. Any thread may call this."""

    @abstractmethod
    def time_at(self, moment: float) -> float:
        """Put a recent reading of time.perf_counter on the clock of the events."""

    @abstractmethod
    def step(self, outputs: Fanout, most_s: float) -> None:
        """Wait briefly for input, take no more than `most_s` of it, and send what follows from it."""

    @abstractmethod
    def flush(self) -> list[Event]: ...

    @abstractmethod
    def restart(self, key: str | None) -> list[Event]:
        """Flush, and go on afresh on the same clock, with this key pinned or with none."""

    @abstractmethod
    def reopen(self) -> None:
        """Try the input again, or raise HarmonyError. The clock moves on by the time that was lost."""
