from typing import Any

import numpy as np

from ...decoding.live_beats import Limits
from ...decoding.pulse import Settings, Tables

class Filter:
    def __init__(self, tables: Tables, settings: Settings, limits: Limits, horizon: int) -> None: ...
    def run(self, evidence: np.ndarray, levels: np.ndarray) -> list[tuple[Any, ...]]: ...

class Path:
    def __init__(self, tables: Tables, settings: Settings) -> None: ...
    def run(self, evidence: np.ndarray, wanted: np.ndarray | None = None) -> list[tuple[int, int]]: ...
