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
def key_and_change(output: np.ndarray, head: int, key_output: int, keys: np.ndarray, change: np.ndarray) -> None: ...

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
