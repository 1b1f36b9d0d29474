import numpy as np

from ...models.stage.settings import Thirds

class ThirdKeeper:
    def __init__(self, triad_of: np.ndarray, options: Thirds) -> None: ...
    def keep(self, sounds: np.ndarray, output: np.ndarray, heads: int) -> None: ...
