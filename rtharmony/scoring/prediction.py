"""The measures of `next` events. Every labelled change to a major or minor chord counts alike."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .songs import Result, events_of, mean_percent
from .track import GRID_S, Track, by_mir_eval

_NOTICE_S = 0.25  # the prediction that counts is the one in force so long before the change
_ON_TIME_S = 0.15
_SURE = 0.8


def predictions(result: Result) -> Iterator[tuple[float, bool, Any]]:
    """Yield each change's time, whether it was named beforehand, and the event that was in force or None."""
    truth, events, majmin = Track.reference(result.chords), events_of(result, "next"), by_mir_eval("majmin")
    cells = truth.triad_edges()[1:-1]
    for cell, label in zip(cells, truth.at(np.array(cells, int)), strict=True):
        if label != "N" and majmin(label, label) > 0:
            event = next((e for e in reversed(events) if e.emitted <= cell * GRID_S - _NOTICE_S), None)
            yield cell * GRID_S, event is not None and majmin(label, event.label) > 0, event


def next_summary(results: Sequence[Result]) -> dict[str, float]:
    shares: defaultdict[str, list[float]] = defaultdict(list)
    for time, is_named, event in (prediction for result in results for prediction in predictions(result)):
        is_sure = event is not None and event.confidence >= _SURE
        shares["foreseen"].append(is_named)
        shares["foreseen_on_time"].append(is_named and abs(event.time - time) <= _ON_TIME_S)
        shares["foreseen_sure"].append(is_sure)
        shares["sure_right"] += [is_named] * is_sure
    changes = sum(len(Track.reference(result.chords).triad_edges()) - 2 for result in results)
    churn = sum(len(events_of(result, "next")) for result in results) / max(1, changes)
    return {name: mean_percent(values) for name, values in shares.items()} | {"next_churn": churn}
