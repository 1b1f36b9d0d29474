from collections.abc import Sequence

import numpy as np

class Tuner:
    def __init__(self, phasors: np.ndarray, keep: float, patience: float) -> None: ...

class Bank:
    def __init__(self, weights: np.ndarray, starts: np.ndarray, widths: np.ndarray, power: np.ndarray) -> None: ...

class Bands:
    pitch: np.ndarray
    cents: np.ndarray
    def __init__(
        self, banks: Sequence[Bank], tuner: Tuner, step_cents: float, slow_decay: float, fast_decay: float
    ) -> None: ...
    def run(self, count: int) -> None: ...

def whiten(pitch: np.ndarray, out: np.ndarray) -> None: ...
