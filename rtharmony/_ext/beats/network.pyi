from collections.abc import Sequence

import numpy as np

from ..dsp.pipeline import Processor

_Dense = tuple[np.ndarray, np.ndarray]

class BeatNetwork(Processor):
    evidence: np.ndarray
    made: int
    def __init__(
        self, entry: _Dense, layers: Sequence[tuple[np.ndarray, np.ndarray, int, bool]], head: _Dense
    ) -> None: ...
    def connect(self, features: np.ndarray) -> None: ...
    def run(self, features: np.ndarray) -> np.ndarray: ...
