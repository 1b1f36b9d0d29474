"""The accuracy measures, on a 10 ms grid. docs/accuracy.md defines each; percentages weigh by duration."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import pairwise

import mir_eval
import numpy as np

from rtharmony.theory.keys import Key

from .recordings import Result, Rows

GRID_S = 0.01
BLIP_S = 0.35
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

    def found(self, result: Result, kind: str, clock: str = "time") -> "Track":
        """Return a result's events on this track's grid."""
        return Track(
            ((getattr(e, clock), getattr(e, "label", "")) for e in result.events if e.type == kind), self.cells
        )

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
    return float(found != "N" and Key.parse(reference) == Key.parse(found))


def percent(verdicts: Iterable[np.ndarray]) -> float:
    joined = np.concatenate([[], *verdicts])
    return float(100 * (joined > 0).sum() / max(1, (joined >= 0).sum()))


def verdicts(result: Result, kind: str, match: Match, clock: str = "time") -> np.ndarray:
    truth = Track.reference(result.chords if kind == "chord" else result.keys)
    return truth.against(truth.found(result, kind, clock), match)


def recall(results: Sequence[Result], kind: str, match: Match, clock: str = "time") -> float:
    return percent(verdicts(result, kind, match, clock) for result in results)


def summary(results: Sequence[Result]) -> dict[str, float]:
    """Return the measures that the set's labels allow."""
    with_chords, with_keys = [r for r in results if r.chords], [r for r in results if r.keys]
    return (chord_summary(with_chords) if with_chords else {}) | (key_summary(with_keys) if with_keys else {})


def chord_summary(results: Sequence[Result]) -> dict[str, float]:
    majmin, changes, waits = by_mir_eval("majmin"), np.zeros(2), []
    for result in results:
        truth = Track.reference(result.chords)
        edges, heard = truth.triad_edges(), truth.found(result, "chord", "emitted")
        changes += len(truth.found(result, "chord").triad_edges()) - 2, len(edges) - 2
        for (start, end), label in zip(pairwise(edges), truth.at(np.array(edges[:-1])), strict=True):
            if (end - start) * GRID_S >= 1 and label != "N" and majmin(label, label) > 0:
                waits.append(heard.wait_s(start, end, label, majmin))
    lengths = np.concatenate([np.diff([e.time for e in result.events if e.type == "chord"]) for result in results])
    return {
        "majmin": recall(results, "chord", majmin),
        "sevenths": recall(results, "chord", by_mir_eval("sevenths")),
        "heard": recall(results, "chord", majmin, "emitted"),
        "churn": changes[0] / max(1, changes[1]),
        "blips": 100 * float((lengths < BLIP_S).sum()) / max(1, len(lengths)),
        "delay_ms": 1000 * float(np.median(waits or [np.inf])),
    }


def key_summary(results: Sequence[Result]) -> dict[str, float]:
    changes = sum(max(0, sum(event.type == "key" for event in result.events) - 1) for result in results)
    waits, song_keys = [], []
    for result in results:
        truth = Track.reference(result.keys)
        heard = truth.found(result, "key", "emitted")
        named = [(round(start / GRID_S), key) for start, _, key in result.keys if same_key(key, key) > 0]
        for (_, old), (start, new), (end, _) in zip(named, named[1:], [*named[2:], (truth.cells, "")], strict=False):
            if not same_key(old, new):
                waits.append(heard.wait_s(start, end, new, same_key))
        if reference := truth.longest_key():
            found = truth.found(result, "key").longest_key()
            song_keys.append(mirex_score(reference, found) if found else 0)
    confidence, right = confidences(results, "key").T
    return {
        "key": recall(results, "key", same_key),
        "key_heard": recall(results, "key", same_key, "emitted"),
        "key_changes_per_min": 60 * changes / sum(result.keys[-1][1] for result in results),
        "key_wait_s": float(np.median(waits or [np.nan])),
        "key_overconfidence": 100 * float((confidence - right).mean()),
        "song_key_mirex": 100 * float(np.mean(song_keys)),
    }


def mirex_score(reference: Key, found: Key) -> float:
    """The keys lose their own spelling, because mir_eval refuses Cb."""
    return float(mir_eval.key.weighted_score(*(Key(key.tonic, key.mode).name for key in (reference, found))))


def confidences(results: Sequence[Result], kind: str) -> np.ndarray:
    """Return (confidence, right) for each event. It is right if majmin, or the key, holds for most of its span."""
    pairs = []
    for result in results:
        verdict = verdicts(result, kind, by_mir_eval("majmin") if kind == "chord" else same_key)
        events = [event for event in result.events if event.type == kind]
        for event, span in zip(events, np.split(verdict, [round(e.time / GRID_S) for e in events])[1:], strict=True):
            if (span >= 0).any():
                pairs.append((event.confidence, span[span >= 0].mean() > 0.5))
    return np.array(pairs, float).reshape(-1, 2)
