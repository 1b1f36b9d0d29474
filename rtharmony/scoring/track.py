"""Labels over time, compared on a 10 ms grid."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise

import mir_eval
import numpy as np

from ..theory.keys import Key
from .songs import Result, Rows, events_of

GRID_S = 0.01
Match = Callable[[str, str], float]  # 1 for right, 0 for wrong, -1 where the reference does not count


class Track:
    """Labels over time, as the grid cells at which they change."""

    def __init__(self, changes: Iterable[tuple[float, str]], cells: int) -> None:
        starts, self.labels = [0], ["N"]
        for time, label in changes:
            starts.append(min(cells, max(0, round(time / GRID_S))))
            self.labels.append(label)
        self.cells, self.starts = cells, np.minimum.accumulate(starts[::-1])[::-1]

    @classmethod
    def reference(cls, rows: Rows) -> "Track":
        """A hole between rows is unknown."""
        changes, last = [], 0.0
        for start, end, label in rows:
            if start > last + GRID_S:
                changes.append((last, "X"))
            changes.append((start, label))
            last = end
        return cls(changes, int(last / GRID_S))

    def found(self, result: Result, kind: str, clock: str = "time", field: str = "label") -> "Track":
        """Return a result's events on this track's grid."""
        return Track(((getattr(e, clock), getattr(e, field)) for e in events_of(result, kind)), self.cells)

    def at(self, cells: np.ndarray) -> list[str]:
        return [self.labels[n] for n in np.searchsorted(self.starts, cells, "right") - 1]

    def against(self, other: "Track", match: Match) -> np.ndarray:
        """Return the verdict for each cell."""
        edges = np.unique([*self.starts, *other.starts, self.cells])
        return np.repeat(list(map(match, self.at(edges[:-1]), other.at(edges[:-1]))), np.diff(edges))

    def wait_s(self, start: int, end: int, label: str, match: Match) -> float:
        """Return how long after the cell `start` this track first matches a label; infinite if not before `end`."""
        moments = np.unique(np.clip(self.starts, start, end - 1))
        right = (cell for cell, found in zip(moments, self.at(moments), strict=True) if match(label, found) > 0)
        return (next(right, np.inf) - start) * GRID_S

    def longest_key(self) -> Key | None:
        cells: Counter[Key] = Counter()
        for label, length in zip(self.labels, np.diff([*self.starts, self.cells]).tolist(), strict=True):
            if length and same_key(label, label) > 0:
                cells[Key.parse(label)] += length
        return cells.most_common(1)[0][0] if cells else None

    def triad_edges(self) -> list[int]:
        """Return the cells at which root or third changes, between 0 and the end."""
        starts = np.unique(self.starts[self.starts < self.cells])
        triads = list(map(_root_and_third, self.at(starts)))
        return [0, *(int(s) for s, (a, b) in zip(starts[1:], pairwise(triads), strict=True) if a != b), self.cells]


@cache
def _root_and_third(label: str) -> tuple[int, ...]:
    root, notes, _ = mir_eval.chord.encode(label)
    return root, notes[3], notes[4]


@cache
def by_mir_eval(measure: str) -> Match:
    return cache(lambda reference, found: float(getattr(mir_eval.chord, measure)([reference], [found])[0]))


@cache
def same_key(reference: str, found: str) -> float:
    if not reference.endswith((":maj", ":min")):
        return -1
    return float(found.endswith((":maj", ":min")) and Key.parse(reference) == Key.parse(found))
