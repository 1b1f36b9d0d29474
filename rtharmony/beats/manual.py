"""What a user tells a live tracker: the tempo, by tapping it, and which beat is the one."""

import math
from collections import deque
from collections.abc import Sequence

from .hmm import Beat
from .options import FASTEST_GIVEN_BPM, SLOWEST_GIVEN_BPM

_FEWEST_TAPS, _MOST_TAPS = 3, 8
_UNEVEN = 1.3  # a wait that differs from the others by this factor starts a new series of taps
_BOUNCE_S = 0.1  # a second tap so soon is the key's doing
_SAME_TEMPO = 0.08  # as a natural logarithm
_LONGEST_BREAK_S = 5.0  # after which the music is taken for a new song


def slope(times: Sequence[float]) -> float:
    """Return the step of the line that fits best."""
    count = len(times)
    return sum((2 * n + 1 - count) * (time - times[0]) for n, time in enumerate(times)) * 6 / (count**3 - count)


class TapTempo:
    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_MOST_TAPS)

    def tap(self, time: float) -> tuple[float, float] | None:
        """Return the time of this beat and the period, by a line through the taps, once there are enough."""
        times = self._times
        if times:
            wait = time - times[-1]
            if 0 <= wait < _BOUNCE_S:
                return None
            if not 60 / FASTEST_GIVEN_BPM / _UNEVEN < wait < 60 / SLOWEST_GIVEN_BPM * _UNEVEN:
                times.clear()
            elif len(times) > 1 and not 1 / _UNEVEN < wait / slope(times) < _UNEVEN:
                self._times = times = deque([times[-1]], maxlen=_MOST_TAPS)
        times.append(time)
        if len(times) < _FEWEST_TAPS:
            return None
        period = min(max(slope(times), 60 / FASTEST_GIVEN_BPM), 60 / SLOWEST_GIVEN_BPM)
        return sum(times) / len(times) + period * (len(times) - 1) / 2, period


class MarkedCount:
    """Counts on from a beat that the user called the one, whatever the evidence, for as long as the song lasts."""

    def __init__(self, time: float) -> None:
        self._time, self._position = time, 1
        self._bpm: float | None = None

    def place(self, beat: Beat) -> Beat | None:
        """Return the beat with its position by this count, or None if it belongs to another song."""
        wait = beat.time - self._time
        if wait > _LONGEST_BREAK_S or abs(math.log(beat.bpm / (self._bpm or beat.bpm))) > _SAME_TEMPO:
            return None
        self._position = (self._position - 1 + round(wait * beat.bpm / 60)) % beat.meter + 1
        self._time, self._bpm = beat.time, beat.bpm
        return beat._replace(position=self._position)

    def retime(self) -> None:
        """Expect another tempo, because the user has tapped one."""
        self._bpm = None
