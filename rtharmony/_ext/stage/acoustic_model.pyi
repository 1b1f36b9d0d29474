import numpy as np

from ...models.stage.settings import SilenceSettings
from ..dsp.pipeline import Processor

class HeadSplitter(Processor):
    heads: np.ndarray
    def __init__(self, output: np.ndarray) -> None: ...

class SilenceGate(Processor):
    def __init__(self, pitch: np.ndarray, level: np.ndarray, heads: np.ndarray, options: SilenceSettings) -> None: ...

class KeyCues(Processor):
    cues: np.ndarray
    def __init__(
        self,
        features: np.ndarray,
        heads: np.ndarray,
        novelty: np.ndarray,
        breaks: np.ndarray,
        family_of: np.ndarray,
        pause_no_chord: float,
    ) -> None: ...

class Fingerprinter(Processor):
    fingerprints: np.ndarray
    def __init__(self, features: np.ndarray) -> None: ...
