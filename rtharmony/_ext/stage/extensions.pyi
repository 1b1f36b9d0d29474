import numpy as np

from ...decoding.decisions import Decision
from ...models.stage.settings import ClassPriors, ExtensionSettings

class ExtensionTracker:
    def __init__(
        self,
        triad_of: np.ndarray,
        odds: ClassPriors,
        extensions: ExtensionSettings,
        history: int,
        extended: bool = False,
    ) -> None: ...
    def store_alterations(self, logits: np.ndarray) -> None: ...
    def store(self, output: np.ndarray, head: int) -> np.ndarray: ...
    def name(self, decisions: list[Decision], lag: int) -> list[Decision]: ...

class LiveExtensionTracker(ExtensionTracker): ...
class OfflineExtensionTracker(ExtensionTracker): ...
