"""Counting beats into bars: an HMM with a step for each beat, whose states are the places in a bar of each metre.

At a cost, a bar may end early or hold its last place for a further beat. Scores are natural logarithms.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

METERS = (4, 3, 5, 7)
PLACES = tuple((position, meter) for meter in METERS for position in range(1, meter + 1))
_POSITIONS, _METERS = np.array(PLACES).T
_FIRST = _POSITIONS == 1
_CUTS_SHORT = np.outer(_FIRST, _POSITIONS < _METERS)  # to a place, from a place
_MIDDLES = {(3, 4): 1.0, (3, 5): 0.5, (4, 5): 0.5, (4, 7): 0.5, (5, 7): 0.5}  # where a second group of beats may start
_MIDDLE = np.array([_MIDDLES.get(place, 0) for place in PLACES])
# The chance that the root changes on a beat, counted in the McGill Billboard Project's 87,000 bars of 4/4.
_CHANGE_ON_FIRST, _CHANGE_ON_MIDDLE, _CHANGE_ELSEWHERE = 0.64, 0.19, 0.03
_CHANGE_CHANCES = np.where(_FIRST, _CHANGE_ON_FIRST, np.interp(_MIDDLE, (0, 1), (_CHANGE_ELSEWHERE, _CHANGE_ON_MIDDLE)))
_LARGEST_LOGIT = 6
_BAR_LINE_CHANCE = 0.25  # in the network's training


@dataclass(frozen=True)
class Settings:
    """Chosen on the development recordings."""

    downbeat_weight: float = 1.0
    middle_share: float = 0.3  # the middle of a bar sounds partly like its start
    change_weight: float = 1.2  # of a chord change, which the network has heard too
    hold_weight: float = 1.0  # and of a beat with none
    three_weight: float = 0.1  # of the network's logit that the music is in three
    three_cost: float = 0.05  # for each beat: most music is in four
    irregular_cost: float = 0.15  # for each beat in five or seven
    half_bar_cost: float = 12  # of a bar of two among fours
    odd_bar_cost: float = 17  # of any other short one
    long_bar_cost: float = 22  # of a further beat, which is rarer still
    unmarked_cost: float = 4  # offline, for each end of a short bar that has no change of chord
    meter_change_cost: float = 24
    pickup_cost: float = 1.0  # of starting anywhere but on a bar line
    counting_on: float = 1.0  # live, the lead that another place needs over the one that comes next


LIVE = Settings(
    half_bar_cost=8, odd_bar_cost=10, long_bar_cost=10, meter_change_cost=10, pickup_cost=0, irregular_cost=0.3
)
OFFLINE = Settings(downbeat_weight=0.8)


def bounded(logits: np.ndarray, most: float = _LARGEST_LOGIT) -> np.ndarray:
    """The network is never as sure as it may say."""
    return np.minimum(np.maximum(logits, -most), most)


class BarHmm:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.initial = np.where(_FIRST, 0, -settings.pickup_cost)
        self.transitions = np.array([[self._transition(old, new) for old in PLACES] for new in PLACES])
        self._costs = np.select([_METERS == 4, _METERS == 3], [0, settings.three_cost], settings.irregular_cost)
        share = np.where(_FIRST, 1, settings.middle_share * _MIDDLE) + 1e-9  # of each place that sounds like a bar line
        self._as_first = np.log(share / _BAR_LINE_CHANCE)
        self._as_other = np.log((1 + 2e-9 - share) / (1 - _BAR_LINE_CHANCE))
        self._in_three = settings.three_weight * (_METERS == 3)
        held, changed = np.log([1 - _CHANGE_CHANCES, _CHANGE_CHANCES])
        self._by_change = np.array([settings.hold_weight * held, settings.change_weight * changed])

    def _transition(self, old: tuple[int, int], new: tuple[int, int]) -> float:
        (position, meter), settings = old, self._settings
        if new == (position % meter + 1, meter):
            return 0
        if new == old and position == meter < max(METERS):
            return -settings.long_bar_cost
        if new[0] != 1 or position == 1:
            return -np.inf
        if new[1] != meter:
            return -settings.meter_change_cost if position == meter else -np.inf
        return -settings.half_bar_cost if old == (2, 4) else -settings.odd_bar_cost

    def scores(self, downbeats: np.ndarray, in_three: np.ndarray, changes: np.ndarray | None) -> np.ndarray:
        """Return (beats, places) from the network's logits at each beat, and whether the chord changes there."""
        logits = bounded(downbeats)[:, None]
        heard = np.logaddexp(logits + self._as_first, self._as_other) - np.logaddexp(0, logits)
        scores = self._settings.downbeat_weight * heard + bounded(in_three, 4)[:, None] * self._in_three - self._costs
        return scores if changes is None else scores + self.of_changes(changes)

    def of_changes(self, changes: np.ndarray) -> np.ndarray:
        """Return the part of the scores that comes from the chords."""
        return self._by_change[changes.astype(int)]

    def advance(self, totals: np.ndarray) -> np.ndarray:
        """From the best score of each place at one beat, return that at the next, before its evidence."""
        return (self.transitions + totals).max(axis=1)

    def count(self, scores: np.ndarray, changes: np.ndarray | None = None) -> list[tuple[int, int]]:
        """Return the position and the bar's length for each beat. The first and last bars have their metre's.

        The network expects even bars, and so hears an odd one late. The chords show where it starts and ends.
        """
        totals, sources = self.initial + scores[0], np.zeros(scores.shape, np.int8)
        unmarked = self._settings.unmarked_cost * (np.zeros(len(scores)) if changes is None else ~changes)
        for beat in range(1, len(scores)):
            options = (
                self.transitions + totals - _CUTS_SHORT * (unmarked[np.maximum(0, beat - _POSITIONS)] + unmarked[beat])
            )
            sources[beat], totals = options.argmax(axis=1), options.max(axis=1) + scores[beat]
        path = [int(totals.argmax())]
        for row in sources[:0:-1]:
            path.append(row[path[-1]])
        return _written([PLACES[place] for place in reversed(path)])


def _written(places: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Give each odd bar its own length."""
    lines = [beat for beat, (position, _) in enumerate(places) if position == 1]
    for start, end in pairwise(lines):
        places[start:end] = [(position + 1, end - start) for position in range(end - start)]
    return places
