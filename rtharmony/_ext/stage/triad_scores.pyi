import numpy as np

from ...models.stage.settings import ClassPriors, SilenceSettings
from ..dsp.pipeline import Processor

class TriadScorer(Processor):
    def __init__(self, triad_of: np.ndarray, odds: ClassPriors) -> None: ...
    def connect(self, output: np.ndarray, out: np.ndarray, solo: np.ndarray, patience: float = 0) -> None: ...

class SilenceGate(Processor):
    def __init__(self, pitch: np.ndarray, level: np.ndarray, output: np.ndarray, options: SilenceSettings) -> None: ...

class KeyCues(Processor):
    cues: np.ndarray
    def __init__(
        self,
        features: np.ndarray,
        output: np.ndarray,
        novelty: np.ndarray,
        breaks: np.ndarray,
        family_of: np.ndarray,
        pause_no_chord: float,
    ) -> None: ...
