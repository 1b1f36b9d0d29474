"""From a whole recording's events and features to its sections."""

from collections.abc import Sequence
from itertools import pairwise
from string import ascii_uppercase

import numpy as np

from ..errors import HarmonyError
from ..events import BeatEvent, Event, SectionEvent
from .features import Features

_PHRASE, _LONGEST = 4, 24  # bars
_ALIKE = 0.4


def check_sections(sections: bool, offline: bool) -> bool:
    if sections and not offline:
        raise HarmonyError("sections are found from a whole file; use analyze --offline, or offline=True")
    return bool(sections)


def with_sections(events: Sequence[Event], features: Features, start_s: float, end_s: float) -> list[Event]:
    """Return the events of a whole recording with its sections among them, in order of time."""
    if not len(features.times):
        return list(events)
    lines = [event.time for event in events if isinstance(event, BeatEvent) and event.position == 1] or [start_s]
    rows = np.searchsorted(features.times, lines).clip(max=len(features.times) - 1)
    bars = np.add.reduceat(np.hstack([features.bass, features.treble]).astype(np.float32), rows)
    bars -= bars.mean(axis=0)
    bars /= np.linalg.norm(bars, axis=1, keepdims=True) + 1e-9

    def similarity(first: int, second: int, length: int) -> float:
        length = min(length, len(bars) - max(first, second))
        return float((bars[first : first + length] * bars[second : second + length]).sum()) / max(1, length)

    edges = [0]
    while edges[-1] + 2 * _PHRASE < len(bars):
        near = range(max(0, edges[-1] - 100), min(len(bars) - _PHRASE, edges[-1] + 100))
        ends = range(edges[-1] + _PHRASE, min(edges[-1] + _LONGEST, len(bars) - _PHRASE) + 1)
        starts = [other for other in near if other in edges or other - edges[-1] > _LONGEST] or [0]
        edges.append(max(ends, key=lambda end: max(similarity(end, other, 8) for other in starts if other != end)))
    sections: list[SectionEvent] = []
    firsts: list[int] = []
    for first, end in pairwise([*edges, len(bars)]):
        like = next((n for n, other in enumerate(firsts) if similarity(first, other, end - first) > _ALIKE), None)
        if like is None:
            like = len(firsts)
            firsts.append(first)
        sections.append(SectionEvent(lines[first], round(end_s, 6), ascii_uppercase[like % 26], "", 0.5))
    return sorted([*sections, *events], key=lambda event: event.time)
