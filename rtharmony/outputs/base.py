"""The output protocol, and the messages that a live session sends through it."""

from dataclasses import dataclass

import numpy as np

from ..events import ChordEvent, Event, KeyEvent


@dataclass(frozen=True, slots=True)
class Status:
    state: str  # listening, input-lost or stopped
    source: str
    latency_ms: float


@dataclass(frozen=True, slots=True)
class Meters:
    """Sent as often as the keenest output asks. An output that is busy misses some."""

    time: float
    chroma: tuple[float, ...]
    tuning_cents: float
    level_db: float  # the peak, against full scale
    warning: str  # "clipping", "no signal" or empty
    dropouts: int
    better_tuning_hz: int | None = None  # the --tuning to advise, while the estimate is near a quarter tone


@dataclass(frozen=True, slots=True)
class Song:
    """Sent at the start, when a new song is asked for, and when the key is pinned or freed."""

    number: int  # from 1
    key_is_pinned: bool


@dataclass(frozen=True, slots=True)
class Instance:
    """Sent when an instance of the plug-in becomes the input."""

    name: str  # may be empty


@dataclass(frozen=True, slots=True)
class Audio:
    """What was heard, starting at `time` on the sample clock."""

    time: float
    samples: np.ndarray  # float32 (frames, channels)
    sample_rate: int


@dataclass(frozen=True, slots=True)
class Notice:
    """Something that the user should know."""

    text: str


Message = Event | Status | Meters | Song | Instance | Audio | Notice


class Output:
    """Each output runs in a thread of its own, so it may block. Its constructor reports the user's mistakes."""

    name: str
    wants: tuple[type, ...] = (ChordEvent, KeyEvent, Status)
    idle_s: float | None = None  # if set, `idle` is called this often
    meters_s = 0.035  # the longest that it likes to wait for Meters; this is less than a hop
    lossless = False  # whether the session's end waits for it to catch up, and fails if it has missed anything

    def handle(self, message: Message) -> None:
        raise NotImplementedError

    def handle_at_once(self, event: Event) -> bool:
        """Try to handle an event on the live loop's thread, without any wait. If this returns False, `handle` gets it.

        It is called only while the output's own thread has nothing to do.
        """
        return False

    def idle(self) -> None:
        """Do what is due by the clock."""

    def close(self) -> None:
        """Called once, last, also after `handle` has failed."""
