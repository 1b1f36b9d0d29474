"""Moving chord and key changes onto the beats."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from ..events import BeatEvent, ChordEvent, Event, KeyEvent

# A change is drawn to a beat from this share of a beat away, and to a bar line from further. What is left between two
# beats is a push, and goes half way, or in compound time to the nearer third.
_BEAT_PULL, _BAR_PULL = 0.38, 0.5
_FURTHEST_S = 0.25
_LEAST_CONFIDENCE, _NEAR_BEATS = 0.65, 16  # below this, on both sides, the playing is too free to be moved
_LONGEST_BEAT = 1.5  # of its tempo's period; a longer wait is a stretch with no pulse


def on_grid(events: Sequence[Event], beats: Sequence[BeatEvent], furthest_s: float = _FURTHEST_S) -> list[Event]:
    """Return the changes of a whole recording and its beats, in order of time. A chord left with no length goes."""
    times = [beat.time for beat in beats]
    moved: list[Event] = []
    for kind in (KeyEvent, ChordEvent):
        kept: list[ChordEvent | KeyEvent] = []
        for event in events:
            if isinstance(event, BeatEvent) or not isinstance(event, kind):
                continue
            following = bisect_left(times, event.time)
            time = _nearest(event.time, beats, following) if _is_sure(beats, following) else event.time
            if abs(time - event.time) > furthest_s or time > event.emitted:
                time = event.time
            if kept and kept[-1].time >= time:
                time = kept.pop().time
            if not kept or kept[-1].label != event.label:
                kept.append(replace(event, time=time))
        moved += kept
    return sorted([*moved, *beats], key=lambda event: event.time)


def _is_sure(beats: Sequence[BeatEvent], index: int) -> bool:
    near = beats[max(0, index - _NEAR_BEATS) : index + _NEAR_BEATS]
    return bool(near) and median(beat.confidence for beat in near) >= _LEAST_CONFIDENCE


def _nearest(time: float, beats: Sequence[BeatEvent], following: int) -> float:
    """Return where a change belongs. `following` is the index of the first beat that is not before it."""
    neighbours = beats[max(0, following - 1) : following + 1]
    for beat in sorted(neighbours, key=lambda beat: (beat.position != 1, abs(beat.time - time))):
        if abs(beat.time - time) * beat.bpm / 60 <= (_BAR_PULL if beat.position == 1 else _BEAT_PULL):
            return beat.time
    if len(neighbours) == 2 and neighbours[1].time - neighbours[0].time < _LONGEST_BEAT * 60 / neighbours[0].bpm:
        start, length = neighbours[0].time, neighbours[1].time - neighbours[0].time
        shares = (1 / 3, 2 / 3) if neighbours[0].compound else (1 / 2,)
        return min((round(start + share * length, 6) for share in shares), key=lambda place: abs(place - time))
    return time
