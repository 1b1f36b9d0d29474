import numpy as np

from ...events import BeatEvent
from ...form.prediction.chords import Prediction
from ...form.prediction.settings import TimingSettings
from ...theory.chords import Chord
from ..decoder.decisions import DecisionQueue
from ..dsp.clock import FrameClock
from ..dsp.pipeline import Processor

class BeatPrior(Processor):
    change: np.ndarray
    def __init__(self, clock: FrameClock, settings: TimingSettings, capacity: int) -> None: ...
    def expect(self, beat: BeatEvent) -> None: ...

class Hastener(Processor):
    def __init__(self, chords: np.ndarray, newer: np.ndarray, clock: FrameClock, settings: TimingSettings) -> None: ...
    def hold(self, chord: Chord | None, young_until: float) -> None: ...
    def expect(self, prediction: Prediction | None) -> None: ...

class EarlyNames(Processor):
    def __init__(
        self, hastener: Hastener, refiner: Processor, triads: DecisionQueue, named: DecisionQueue, wait: int, lag: int
    ) -> None: ...
