import numpy as np

class Framer:
    capacity: int
    count: int
    channels: int
    frames: int
    consumed: int
    consumed_at_next_frame: int
    def samples_needed(self, frames: int) -> int: ...

class Processor:
    capacity: int
    def advance(self, count: int) -> None: ...

class Chain(Processor):
    def __init__(self, *processors: Processor) -> None: ...

class Pipeline:
    framer: Framer
    alarm: int
    singly: bool
    is_calling: bool
    def __init__(self, framer: Framer, *processors: Processor) -> None: ...
    def accepts(self, samples: object, longest: int) -> bool: ...
    def push(self, samples: np.ndarray, leader: Pipeline | None = None) -> int: ...
