"""`stage`, the default model: a causal network scores triads, a slow one keys, and a trigram grammar joins them.

The decoder works on the 72 triads and no chord. Sevenths, sixths, added notes and the bass are chosen afterwards and
are slow to change, so a held chord does not toggle between its names.
"""

import math

from ..base import AudioModel
from ..store import Parameters
from .formats import upgraded
from .live import LiveStage
from .offline import OfflineStage
from .settings import LIVE, OFFLINE, Settings


def build(parameters: Parameters, budget_s: float, settings: Settings | None = None) -> AudioModel:
    parameters = upgraded(parameters)
    if math.isinf(budget_s):
        return OfflineStage(parameters, settings or OFFLINE)
    return LiveStage(parameters, budget_s, settings or LIVE)
