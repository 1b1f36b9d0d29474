"""What decoding asks of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._ext.decoder.decisions import DecisionQueue
from .._ext.dsp.pipeline import Processor
from .decisions import Decision
from .grammar import Grammar
from .policy import Policy
from .pruning import Pruning


class Evidence(NamedTuple):
    """Log scores as float32, one row for each frame."""

    chords: np.ndarray  # (frames, chords), or (frames, keys * chords) where a chord sounds different in each key
    keys: np.ndarray  # (frames, keys)
    change: np.ndarray | None = None  # (frames,): added to every change of chord
    newer: np.ndarray | None = None  # (n, frames, chords): provisional log probabilities for the next n frames

    @classmethod
    def of(cls, chords: np.ndarray, keys: np.ndarray) -> "Evidence":
        return cls(np.ascontiguousarray(chords, np.float32), np.ascontiguousarray(keys, np.float32))


class NativeModel(NamedTuple):
    """A model as parts of a pipeline."""

    scorer: Processor
    evidence: Evidence  # the arrays that the scorer writes
    # Given the committer's queue and lag, it returns the part that moves that queue to `refined`.
    refiner: Callable[[DecisionQueue, int], Processor]
    refined: DecisionQueue


class Model(ABC):
    """A grammar over chord codes, with no chord last. An instance serves one stream."""

    step_s: float  # the length of a frame
    pruning: Pruning
    policy: Policy
    hold_frames = 0  # how long `refine` may keep a decision back

    @property
    def first_frame(self) -> int:
        """Frames before this one describe the time before the stream began."""
        return 0

    @abstractmethod
    def grammar(self) -> Grammar: ...

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        """Have the last word on new decisions. `frames` have been decoded, and all but `lag` of them decided."""
        return decisions

    def key_delay(self, key: int, frame: int) -> int:
        """Return by how many frames the scores trail the music, for a key that is announced at a frame just scored."""
        return 0

    def key_confidence(self, decision: Decision, end: int) -> float:
        """Return the confidence of a key that is known to last until the frame `end`."""
        return decision.confidence
