import numpy as np

from ...models.stage.settings import PowerChordSettings

class PowerChordHold:
    def __init__(self, triad_of: np.ndarray, options: PowerChordSettings) -> None: ...
    def keep(self, fingerprints: np.ndarray, output: np.ndarray, heads: int) -> None: ...
