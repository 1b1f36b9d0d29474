import numpy as np

from ...decoding.decisions import Decision
from ...models.stage.settings import ClassPriors, ExtensionSettings
from ..decoder.decisions import DecisionQueue
from ..dsp.pipeline import Processor

class ExtensionTracker(Processor):
    solo: np.ndarray
    def __init__(
        self,
        triad_of: np.ndarray,
        odds: ClassPriors,
        extensions: ExtensionSettings,
        history: int,
        extended: bool = False,
    ) -> None: ...
    def connect(self, output: np.ndarray, head: int, alterations: np.ndarray) -> None: ...

class LiveNamer(Processor):
    named: DecisionQueue
    def __init__(self, tracker: ExtensionTracker) -> None: ...
    def connect(self, triads: DecisionQueue, lag: int) -> None: ...
    def name(self, decisions: list[Decision], lag: int) -> list[Decision]: ...

class OfflineNamer:
    def __init__(self, tracker: ExtensionTracker) -> None: ...
    def name(self, decisions: list[Decision], lag: int) -> list[Decision]: ...
