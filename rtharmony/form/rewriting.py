"""Between a song's chord events and the steps on which its repeats correct them."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ..events import BeatEvent, ChordEvent, Event, KeyEvent
from ..theory.chords import ALL_QUALITY_NAMES, Chord
from . import repeats
from .bars import in_force
from .features import Features, TriadScores
from .settings import RepeatSettings

Song = Sequence[tuple[float, int]]  # each section's start and its group


def with_repeats_pooled(
    events: Sequence[Event], songs: Sequence[Song], scores: TriadScores, features: Features, settings: RepeatSettings
) -> list[Event]:
    """Return the events with corrected chords, in order of time. Where there is no pulse, the chords stay."""
    chords = [event for event in events if isinstance(event, ChordEvent)]
    beats = [event for event in events if isinstance(event, BeatEvent)]
    if not chords or not beats:
        return list(events)
    chord_times, beat_times = np.array([chord.time for chord in chords]), [beat.time for beat in beats]
    edges = np.searchsorted(beat_times, [song[0][0] for song in songs[1:]]).tolist()
    timeline = {chord.time: (_chord(chord), chord.confidence) for chord in chords}
    for song, first, last in zip(songs, [0, *edges], [*edges, len(beats)], strict=True):
        if len(own_beats := beats[first : last + 1]) < 2:
            continue
        steps = repeats.Steps.of(own_beats, settings)
        heard = [chords[place] for place in in_force(chord_times, (steps.edges[:-1] + steps.edges[1:]) / 2)]
        reading = repeats.Reading(list(map(_chord, heard)), np.array([chord.confidence for chord in heard]))
        reading = repeats.corrected(reading, steps, song, scores, features, settings)
        places = np.searchsorted(chord_times, steps.edges)
        for step, time in enumerate(steps.edges.tolist()):
            if step < len(steps.has_pulse) and steps.has_pulse[step]:
                for replaced in chords[places[step] : places[step + 1]]:
                    timeline.pop(replaced.time, None)
                timeline[time] = reading.chords[step], reading.confidences[step]
            else:
                resumed = chords[in_force(chord_times, np.array(time))]
                timeline[time] = _chord(resumed), resumed.confidence
    keys = [event for event in events if isinstance(event, KeyEvent)]
    others = [event for event in events if not isinstance(event, ChordEvent | KeyEvent)]
    return sorted([*keys, *_events(timeline, keys, chords[-1].emitted), *others], key=lambda event: event.time)


def _chord(event: ChordEvent) -> Chord | None:
    return Chord(event.root, ALL_QUALITY_NAMES[event.quality], (event.bass - event.root) % 12) if event.notes else None


def _events(
    timeline: dict[float, tuple[Chord | None, float]], keys: Sequence[KeyEvent], emitted: float
) -> list[ChordEvent]:
    """Join equal neighbours, and spell each chord in the key that is in force for most of it."""
    runs = [list(times) for _, times in groupby(sorted(timeline), lambda time: timeline[time][0])]
    middles = np.array([(times[0] + times[-1]) / 2 for times in runs])
    events = []
    for times, key in zip(runs, in_force(np.array([key.time for key in keys]), middles), strict=True):
        confidence = round(float(np.mean([timeline[time][1] for time in times])), 3)
        event = ChordEvent.of(timeline[times[0]][0], None, times[0], emitted, confidence)
        events.append(event.in_key(keys[key]) if keys else event)
    return events
