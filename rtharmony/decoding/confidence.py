"""From a model's probability to the chance that an event is right."""

from typing import NamedTuple

from .._ext.decoder.decisions import calibrated


class Calibration(NamedTuple):
    """A line through the log odds, fitted so that events of confidence p are right about p of the time."""

    slope: float
    offset: float

    def of(self, probability: float) -> float:
        return calibrated(probability, self.slope, self.offset)
