import numpy as np

from ...models.stage.settings import ClassPriors
from ..dsp.pipeline import Processor

class TriadScorer(Processor):
    def __init__(self, triad_of: np.ndarray, odds: ClassPriors) -> None: ...
    def connect(
        self, heads: np.ndarray, out: np.ndarray, solo: np.ndarray, patience: float = 0, patient_head: int = 0
    ) -> None: ...
