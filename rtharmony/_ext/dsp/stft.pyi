from collections.abc import Sequence

import numpy as np

from ...features.filters import Window
from .pipeline import Framer

SIMD: str

def peak_of(block: np.ndarray) -> float: ...

class Mixer:
    def __init__(self, channels: int, sample_rate: int) -> None: ...
    def mono(self, block: np.ndarray) -> np.ndarray: ...

class Stft(Framer):
    power: list[np.ndarray]
    levels: np.ndarray
    last_count: int
    def __init__(
        self,
        taps: np.ndarray,
        up: int,
        down: int,
        sample_rate: int,
        hop: int,
        windows: Sequence[Window],
        capacity: int,
        hears_side: bool = True,
    ) -> None: ...
