import numpy as np

from ..dsp.pipeline import Processor

class Backlog(Processor):
    def take(self) -> np.ndarray: ...

class SoundBacklog(Backlog):
    def __init__(
        self, pitch: np.ndarray, power: np.ndarray, level: np.ndarray, edges: np.ndarray | None = None
    ) -> None: ...

class ChanceBacklog(Backlog):
    def __init__(self, scores: np.ndarray, classes: np.ndarray) -> None: ...
