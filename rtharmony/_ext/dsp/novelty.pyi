import numpy as np

from ...features.breaks import Breaks

class NoveltyDetector:
    def __init__(self, breaks: Breaks, step_frames: int, step_s: float) -> None: ...
    def measure(self, pitch: np.ndarray, phasors: np.ndarray) -> list[tuple[int, float, bool]]: ...
