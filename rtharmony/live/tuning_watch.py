"""Notices music so near a quarter tone that its names could as well be a semitone off."""

from ..analyzer import HIGHEST_TUNING_HZ, LOWEST_TUNING_HZ

_NEAR_CENTS, _CLEAR_CENTS = 40, 35  # two limits, so that the advice does not come and go
_PATIENCE_S = 2.0  # the first estimates swing


class TuningWatch:
    def __init__(self, tuning_hz: float) -> None:
        self._tuning_hz = tuning_hz
        self._near_since: float | None = None

    def better_hz(self, time: float, cents: float) -> int | None:
        """Take the estimate, from `tuning_hz`. Return the --tuning that would centre it, or None if none is needed."""
        if abs(cents) < _CLEAR_CENTS:
            self._near_since = None
        elif abs(cents) >= _NEAR_CENTS and self._near_since is None:
            self._near_since = time
        if self._near_since is None or time - self._near_since < _PATIENCE_S:
            return None
        hz = round(self._tuning_hz * 2 ** (cents / 1200))
        if not LOWEST_TUNING_HZ <= hz <= HIGHEST_TUNING_HZ:  # the semitone on the other side is as near
            hz = round(self._tuning_hz * 2 ** ((cents - 100 if cents > 0 else cents + 100) / 1200))
        return hz
