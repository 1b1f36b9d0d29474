from collections.abc import Sequence

import numpy as np

from ...features.breaks import Breaks

class Tuner:
    def __init__(self, phasors: np.ndarray, keep: float, patience: float) -> None: ...

class SongTuner(Tuner):
    def __init__(self, phasors: np.ndarray, keep: float, patience: float, breaks: Breaks, hop_s: float) -> None: ...

class Bank:
    def __init__(self, weights: np.ndarray, starts: np.ndarray, widths: np.ndarray, power: np.ndarray) -> None: ...

class Bands:
    pitch: np.ndarray
    cents: np.ndarray
    phasors: np.ndarray
    breaks: np.ndarray
    def __init__(
        self, banks: Sequence[Bank], tuner: Tuner, step_cents: float, slow_decay: float, fast_decay: float
    ) -> None: ...
    def run(self, count: int, levels: np.ndarray) -> None: ...

def whiten(pitch: np.ndarray, out: np.ndarray) -> None: ...
