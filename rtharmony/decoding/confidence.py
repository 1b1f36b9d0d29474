"""From a model's probability to the chance that an event is right."""

import math
from typing import NamedTuple

_MARGIN = 1e-4  # keeps the log odds of 0 and 1 finite


class Calibration(NamedTuple):
    """A line through the log odds, fitted so that events of confidence p are right about p of the time."""

    slope: float
    offset: float

    def of(self, probability: float) -> float:
        log_odds = math.log((probability + _MARGIN) / (1 + _MARGIN - min(probability, 1)))
        return 1 / (1 + math.exp(-self.slope * log_odds - self.offset))
