from collections.abc import Sequence

import numpy as np

from ..dsp.pipeline import Processor

class Filters:
    def __init__(self, weights: np.ndarray, starts: np.ndarray, widths: np.ndarray, power: np.ndarray) -> None: ...

class Onsets(Processor):
    out: np.ndarray
    def __init__(
        self, bands: Filters, notes: Filters, mean_rate: float, memory_decay: float, chroma_rates: Sequence[float]
    ) -> None: ...
