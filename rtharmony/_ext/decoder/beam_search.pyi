from collections.abc import Iterable

import numpy as np

from ...decoding.decisions import Decision
from ...decoding.grammar import Grammar
from ...decoding.model import Model
from ...decoding.pruning import Pruning
from ..dsp.pipeline import Processor
from .decisions import DecisionQueue

class Decoder:
    keys: int
    chords: int
    no_chord: int
    active: int
    frames: int
    total: float
    def __init__(self, grammar: Grammar, pruning: Pruning, history: int) -> None: ...
    def push(self, chords: np.ndarray, keys: np.ndarray, change: np.ndarray | None) -> None: ...
    def links(self, length: int) -> np.ndarray: ...
    def trace_back(self, stretches: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]: ...

class OnlineCommitter(Processor):
    decisions: DecisionQueue
    def __init__(self, decoder: Decoder, model: Model, lag: int, key_lag: int) -> None: ...
    def connect(
        self, chords: np.ndarray, keys: np.ndarray, change: np.ndarray | None, newer: np.ndarray | None = None
    ) -> None: ...
    def push(
        self, chords: np.ndarray, keys: np.ndarray, change: np.ndarray | None, newer: np.ndarray | None = None
    ) -> list[Decision]: ...
    def finish(self) -> list[Decision]: ...
