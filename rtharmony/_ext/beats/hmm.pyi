from typing import Any

import numpy as np

from ...beats.hmm import Settings, Tables
from ...beats.live import Limits

class ForwardFilter:
    def __init__(self, tables: Tables, settings: Settings, limits: Limits, horizon: int) -> None: ...
    def run(self, evidence: np.ndarray, levels: np.ndarray) -> list[tuple[Any, ...]]: ...

class Viterbi:
    def __init__(self, tables: Tables, settings: Settings) -> None: ...
    def run(self, evidence: np.ndarray, wanted: np.ndarray | None = None) -> list[int]: ...
