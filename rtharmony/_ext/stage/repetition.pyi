import numpy as np

from ...models.stage.settings import RepetitionSettings

def chroma_fingerprints(features: np.ndarray) -> np.ndarray: ...

class RepetitionPrior:
    def __init__(self, triad_of: np.ndarray, options: RepetitionSettings) -> None: ...
    def apply(
        self,
        fingerprints: np.ndarray,
        output: np.ndarray,
        look_aheads: np.ndarray,
        hindsight: int,
        hindsight_ahead: int,
    ) -> None: ...
    def expectations(self, fingerprints: np.ndarray, head: np.ndarray) -> np.ndarray: ...
    def favour_all(self, expected: np.ndarray, head: np.ndarray) -> None: ...
