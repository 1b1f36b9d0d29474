"""Notices music so near a quarter tone that its names could as well be a semitone off."""

import math

from ..analyzer import HIGHEST_TUNING_HZ, LOWEST_TUNING_HZ

_NEAR_CENTS, _CLEAR_CENTS = 40, 35  # two limits, so that the advice does not come and go
_PATIENCE_S = 2.0  # the first estimates swing


class TuningWatch:
    """The estimate may flip between sharp and flat. The advice follows only once it has stayed on one side."""

    def __init__(self, tuning_hz: float) -> None:
        self._tuning_hz = tuning_hz
        self._side = 0  # 1 near the quarter tone above, -1 near that below
        self._due = math.inf
        self._advice: int | None = None

    def better_hz(self, time: float, cents: float) -> int | None:
        """Take the estimate, from `tuning_hz`. Return the --tuning that would centre it, or None if none is needed."""
        side = 1 if cents > 0 else -1
        if abs(cents) < _CLEAR_CENTS:
            self._side, self._due, self._advice = 0, math.inf, None
        elif abs(cents) >= _NEAR_CENTS and side != self._side:
            self._side, self._due = side, time + _PATIENCE_S
        elif time >= self._due:
            self._due, self._advice = math.inf, self._centring(cents)
        return self._advice

    def _centring(self, cents: float) -> int:
        hz = round(self._tuning_hz * 2 ** (cents / 1200))
        if LOWEST_TUNING_HZ <= hz <= HIGHEST_TUNING_HZ:
            return hz
        other_side = cents - 100 if cents > 0 else cents + 100
        return round(self._tuning_hz * 2 ** (other_side / 1200))
