import numpy as np

from ...features.breaks import Breaks
from .pipeline import Processor

class NoveltyDetector(Processor):
    found: np.ndarray
    def __init__(self, pitch: np.ndarray, breaks: Breaks, step_frames: int, step_s: float) -> None: ...
