import numpy as np

from ...models.stage.settings import RepetitionSettings
from ..dsp.pipeline import Processor

TRIAD_TABLE_SIZE: int

class RepetitionPrior(Processor):
    def __init__(self, triad_of: np.ndarray, options: RepetitionSettings) -> None: ...
    def connect(
        self,
        fingerprints: np.ndarray,
        heads: np.ndarray,
        look_aheads: np.ndarray,
        hindsight: int,
        hindsight_ahead: int,
    ) -> None: ...
    def expectations(self, fingerprints: np.ndarray, head: np.ndarray) -> np.ndarray: ...
    def favour_all(self, expected: np.ndarray, head: np.ndarray) -> None: ...
