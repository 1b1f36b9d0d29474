"""The measures of chords and keys. Percentages weigh by duration, and a measure that nothing defines is NaN."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import mir_eval
import numpy as np

from ..theory.keys import Key
from .songs import Result, events_of, has_clock, mean_percent
from .track import GRID_S, Match, Track, by_mir_eval, same_key

BLIP_S = 0.35
_SHORTEST_AWAITED_S = 1


def percent(verdicts: Iterable[np.ndarray]) -> float:
    joined = np.concatenate([[], *verdicts])
    return float(100 * (joined > 0).sum() / max(1, (joined >= 0).sum()))


def verdicts(result: Result, kind: str, match: Match, clock: str = "time") -> np.ndarray:
    truth = Track.reference(result.chords if kind == "chord" else result.keys)
    return truth.against(truth.found(result, kind, clock), match)


def recall(results: Sequence[Result], kind: str, match: Match, clock: str = "time") -> float:
    return percent(verdicts(result, kind, match, clock) for result in results)


def chord_summary(results: Sequence[Result]) -> dict[str, float]:
    changes = np.zeros(2)
    for result in results:
        truth = Track.reference(result.chords)
        changes += len(truth.found(result, "chord").triad_edges()) - 2, len(truth.triad_edges()) - 2
    lengths = np.concatenate([np.diff([event.time for event in events_of(result, "chord")]) for result in results])
    figures = {name: recall(results, "chord", by_mir_eval(name)) for name in ("root", "majmin", "sevenths")}
    figures |= {
        "churn": changes[0] / max(1, changes[1]),
        "blips": 100 * (lengths < BLIP_S).sum() / max(1, len(lengths)),
    }
    if timed := [result for result in results if has_clock(result)]:
        figures["heard"] = recall(timed, "chord", by_mir_eval("majmin"), "emitted")
        figures["delay_ms"] = 1000 * _median([wait for result in timed for wait in _chord_waits_s(result)])
    return figures


def _chord_waits_s(result: Result) -> Iterator[float]:
    truth, majmin = Track.reference(result.chords), by_mir_eval("majmin")
    edges, heard = truth.triad_edges(), truth.found(result, "chord", "emitted")
    for (start, end), label in zip(pairwise(edges), truth.at(np.array(edges[:-1])), strict=True):
        if (end - start) * GRID_S >= _SHORTEST_AWAITED_S and label != "N" and majmin(label, label) > 0:
            yield heard.wait_s(start, end, label, majmin)


def key_summary(results: Sequence[Result]) -> dict[str, float]:
    song_keys = []
    for result in results:
        truth = Track.reference(result.keys)
        if reference := truth.longest_key():
            found = truth.found(result, "key").longest_key()
            song_keys.append(mirex_score(reference, found) if found else 0)
    confidence, right = confidences(results, "key").T
    figures = {
        "key": recall(results, "key", same_key),
        "song_key": mean_percent([score == 1 for score in song_keys]),
        "song_key_mirex": mean_percent(song_keys),
        "key_overconfidence": mean_percent((confidence - right).tolist()),
    }
    if timed := [result for result in results if has_clock(result)]:
        changes = sum(max(0, sum(e.label != "N" for e in events_of(result, "key")) - 1) for result in timed)
        figures["key_heard"] = recall(timed, "key", same_key, "emitted")
        figures["key_changes_per_min"] = 60 * changes / max(GRID_S, sum(result.keys[-1][1] for result in timed))
        figures["key_wait_s"] = _median([wait for result in timed for wait in _key_waits_s(result)])
    return figures


def _key_waits_s(result: Result) -> Iterator[float]:
    truth = Track.reference(result.keys)
    heard = truth.found(result, "key", "emitted")
    named = [(round(start / GRID_S), key) for start, _, key in result.keys if same_key(key, key) > 0]
    for (_, old), (start, new), (end, _) in zip(named, named[1:], [*named[2:], (truth.cells, "")], strict=False):
        if not same_key(old, new):
            yield heard.wait_s(start, end, new, same_key) if start < end else math.inf


def _median(values: list[float]) -> float:
    return float(np.median(values)) if values else math.nan


def mirex_score(reference: Key, found: Key) -> float:
    """The keys lose their own spelling, because mir_eval refuses Cb."""
    return float(mir_eval.key.weighted_score(*(Key(key.tonic, key.mode).name for key in (reference, found))))


def confidences(results: Sequence[Result], kind: str) -> np.ndarray:
    """Return (confidence, right) for each event. It is right if majmin, or the key, holds for most of its span."""
    pairs = []
    for result in results:
        verdict = verdicts(result, kind, by_mir_eval("majmin") if kind == "chord" else same_key)
        events = events_of(result, kind)
        for event, span in zip(
            events, np.split(verdict, [max(0, round(e.time / GRID_S)) for e in events])[1:], strict=True
        ):
            if (span >= 0).any() and not math.isnan(event.confidence):
                pairs.append((event.confidence, span[span >= 0].mean() > 0.5))
    return np.array(pairs, float).reshape(-1, 2)
