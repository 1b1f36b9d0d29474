"""What every model provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..features.engine import HOP, LONG, SHORT, Frames
from ..features.filters import RATE, Window
from ..theory.chords import Chord
from .grammar import Grammar, Pruning
from .store import Parameters

Decision = tuple[bool, int, int, int, float]  # is_key, index, frame of the change, frame that decided, confidence


class Evidence(NamedTuple):
    """Log scores as float32, one row for each frame."""

    chords: np.ndarray  # (frames, chords), or (frames, keys * chords) where a chord sounds different in each key
    keys: np.ndarray  # (frames, keys)
    change: np.ndarray  # (frames,): added to every change of chord
    newer: np.ndarray | None = None  # (n, frames, chords): first opinions, as log probabilities, of the next n frames

    @classmethod
    def of(cls, chords: np.ndarray, keys: np.ndarray) -> "Evidence":
        chords, keys = np.ascontiguousarray(chords, np.float32), np.ascontiguousarray(keys, np.float32)
        return cls(chords, keys, np.zeros(len(chords), np.float32))


@dataclass(frozen=True)
class Policy:
    """When the best path is announced. Margins are in log score, and keep a close race from flickering."""

    margin: float = 0.0  # the lead over the announced chord that a new one needs
    key_margin: float = 0.0  # likewise for keys
    first_key_margin: float = 0.0  # the lead over all others that the first key needs, until twice the warm-up
    key_warmup_s: float = 2.0  # how much harmony comes before any key is named
    sure: float = 0.0  # the log probability in `Evidence.newer` that announces a chord early


class Model(ABC):
    """A grammar, and the meaning of its chord indexes. An instance serves one stream."""

    step_s: float  # the length of a frame
    no_chord: int
    pruning: Pruning
    policy: Policy
    hold_frames = 0  # how long `refine` may keep a decision back

    @property
    def first_frame(self) -> int:
        """Frames before this one describe the time before the stream began."""
        return 0

    @abstractmethod
    def grammar(self) -> Grammar: ...

    def chord(self, index: int) -> Chord | None:
        return None if index == self.no_chord else Chord.from_triad_index(index)

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        """Have the last word on new decisions. `frames` have been decoded, and all but `lag` of them decided."""
        return decisions


class AudioModel(Model):
    """A model that scores the engine's frames.

    Its row of evidence for frame f describes the hop that starts `delay_s` before the end of that frame.
    """

    hop = HOP
    windows: tuple[Window, ...] = (LONG, SHORT)
    follows_tuning = True
    delay_s: float

    def __init__(self, parameters: Parameters | None, budget_s: float) -> None:
        """`budget_s` is the latency left after the resampler: infinite for a whole file."""
        self.step_s = self.hop / RATE

    @property
    def first_frame(self) -> int:
        return max(0, int(self.delay_s / self.step_s + 1e-6) - 1)

    @abstractmethod
    def score(self, frames: Frames) -> Evidence: ...

    def finish(self) -> Evidence | None:
        """Return the evidence that `score` held back for want of the whole file."""
        return None
