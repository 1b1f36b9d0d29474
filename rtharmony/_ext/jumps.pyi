import numpy as np

from ..features.breaks import Breaks

class Jumps:
    def __init__(self, breaks: Breaks, hop_s: float) -> None: ...
    def find(self, pitch: np.ndarray, level: np.ndarray) -> list[int]: ...
