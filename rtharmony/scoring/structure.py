"""The measures of beats and sections. Each song counts alike, except in `role`."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise

import mir_eval
import numpy as np

from .songs import Song, events_of, has_clock, mean_percent
from .track import GRID_S, Track

ROLES = ("intro", "verse", "chorus", "bridge", "outro")
_TEMPO_TOLERANCE = 0.04
_COARSE_S, _FINE_S = 3, 0.5  # how near a boundary must be
_EDGE_S = 1  # a boundary this near the start or the end is that start or end
_MOMENT_S = 0.5  # between the moments that `pairwise` and `role` compare


def beat_f_measure(truth: Iterable[float], found: Iterable[float]) -> float:
    reference, estimate = (mir_eval.beat.trim_beats(np.sort(list(times))) for times in (truth, found))
    return mir_eval.beat.f_measure(reference, estimate) if len(reference) and len(estimate) else 0.0


def beat_summary(songs: Sequence[Song]) -> dict[str, float]:
    shares = defaultdict(list)
    for song in songs:
        beats, times = events_of(song, "beat"), [time for time, _ in song.beats]
        shares["beat"].append(beat_f_measure(times, (beat.time for beat in beats)))
        if has_clock(song):
            shares["beat_heard"].append(beat_f_measure(times, (beat.emitted for beat in beats)))
        if firsts := [time for time, position in song.beats if position == 1]:
            shares["downbeat"].append(beat_f_measure(firsts, (beat.time for beat in beats if beat.position == 1)))
        if len(times) > 1:
            ratio = _tempo([beat.bpm for beat in beats], [beat.time for beat in beats]) * np.median(np.diff(times)) / 60
            shares["tempo"].append(float(abs(ratio - 1) <= _TEMPO_TOLERANCE))
    return {name: mean_percent(values) for name, values in shares.items()}


def _tempo(stated: list[float], times: list[float]) -> float:
    if stated and not np.isnan(stated).any():
        return float(np.median(stated))
    return 60 / max(GRID_S, float(np.median(np.diff(times)))) if len(times) > 1 else 0


def section_summary(songs: Sequence[Song]) -> dict[str, float]:
    shares = defaultdict(list)
    for song in songs:
        shares["boundary"].append(_boundaries(song, "time", _COARSE_S))
        shares["boundary_fine"].append(_boundaries(song, "time", _FINE_S))
        if has_clock(song):
            shares["boundary_heard"].append(_boundaries(song, "emitted", _COARSE_S))
        truth = Track.reference(song.sections)
        moments = np.arange(round(song.sections[0][0] / GRID_S), truth.cells, round(_MOMENT_S / GRID_S))
        roles = truth.at(moments)
        labels, names = (truth.found(song, "section", field=field).at(moments) for field in ("label", "name"))
        agreed = _like_pairs(zip(roles, labels, strict=True))
        shares["pairwise"].append(2 * agreed / max(1, _like_pairs(roles) + _like_pairs(labels)))
        shares["role"] += [float(role == name) for role, name in zip(roles, names, strict=True) if role in ROLES]
    return {name: mean_percent(values) for name, values in shares.items()}


def _boundaries(song: Song, clock: str, window_s: float) -> float:
    first, end = song.sections[0][0], song.sections[-1][1]

    def spans(starts: Iterable[float]) -> np.ndarray:
        inner = sorted({time for time in starts if first + _EDGE_S < time < end - _EDGE_S})
        return np.array(list(pairwise([first, *inner, end])))

    truth = spans(start for start, _, label in song.sections if label != "X")
    found = spans(getattr(event, clock) for event in events_of(song, "section"))
    return mir_eval.segment.detection(truth, found, window_s, trim=True)[2] if min(len(truth), len(found)) > 1 else 0.0


def _like_pairs(labels: Iterable[Hashable]) -> int:
    return sum(count * (count - 1) // 2 for count in Counter(labels).values())
