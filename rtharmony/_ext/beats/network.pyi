from collections.abc import Sequence

import numpy as np

_Dense = tuple[np.ndarray, np.ndarray]

class BeatNetwork:
    def __init__(
        self, entry: _Dense, layers: Sequence[tuple[np.ndarray, np.ndarray, int, bool]], head: _Dense
    ) -> None: ...
    def run(self, features: np.ndarray) -> np.ndarray: ...
