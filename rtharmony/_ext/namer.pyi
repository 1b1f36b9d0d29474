import numpy as np

from ..decoding.decisions import Decision
from ..models.stage_settings import Naming, Odds

class Namer:
    def store(self, output: np.ndarray, head: int) -> None: ...
    def name(self, decisions: list[Decision], lag: int) -> list[Decision]: ...

class LiveNamer(Namer):
    def __init__(self, triad_of: np.ndarray, odds: Odds, naming: Naming, history: int) -> None: ...

class OfflineNamer(Namer):
    def __init__(self, triad_of: np.ndarray, odds: Odds, naming: Naming) -> None: ...
