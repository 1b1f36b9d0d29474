import numpy as np

from ..models.base import Decision

def triad_scores(
    output: np.ndarray,
    head: int,
    triad_of: np.ndarray,
    triad_odds: np.ndarray,
    quality_odds: np.ndarray,
    doubt: float,
    out: np.ndarray,
) -> None: ...
def end_rests(
    pitch: np.ndarray, level: np.ndarray, silence: float, longest: int, resting: int, output: np.ndarray
) -> int: ...
def key_scores(output: np.ndarray, key_output: int, weight: float, keys: np.ndarray) -> None: ...

class Namer:
    def __init__(
        self,
        triad_of: np.ndarray,
        quality_odds: np.ndarray,
        bass_odds: np.ndarray,
        threshold: float,
        history: int,
        offline: bool,
    ) -> None: ...
    def store(self, output: np.ndarray, head: int) -> None: ...
    def name(self, decisions: list[Decision], lag: int) -> list[Decision]: ...
