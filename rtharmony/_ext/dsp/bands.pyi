from collections.abc import Sequence

import numpy as np

from ...features.breaks import Breaks
from ...features.settings import LevelSettings, TuningSettings
from .pipeline import Processor

class Tuner:
    def __init__(self, phasors: np.ndarray, settings: TuningSettings, hop_s: float) -> None: ...

class SongTuner(Tuner):
    def __init__(self, phasors: np.ndarray, settings: TuningSettings, hop_s: float, breaks: Breaks) -> None: ...

class FilterBank:
    def __init__(self, weights: np.ndarray, starts: np.ndarray, widths: np.ndarray, power: np.ndarray) -> None: ...

class Bands(Processor):
    pitch: np.ndarray
    cents: np.ndarray
    breaks: np.ndarray
    def __init__(
        self,
        banks: Sequence[FilterBank],
        levels: np.ndarray,
        tuner: Tuner,
        step_cents: float,
        level: LevelSettings,
        hop_s: float,
    ) -> None: ...

class Whitener(Processor):
    features: np.ndarray
    def __init__(self, pitch: np.ndarray) -> None: ...
