"""From a whole recording's events and features to its sections."""

from collections.abc import Sequence
from string import ascii_uppercase

from ..events import BeatEvent, Event, SectionEvent
from ..models import store
from . import passages, segments
from .bars import Bars, Changes, bar_edges, sounding
from .features import Features, TriadScores
from .rewriting import with_repeats_pooled
from .settings import REPEATS, SECTIONS, RepeatSettings, SectionSettings


def with_sections(
    events: Sequence[Event],
    features: Features,
    start_s: float,
    end_s: float,
    scores: TriadScores | None = None,
    settings: tuple[SectionSettings, RepeatSettings] = (SECTIONS, REPEATS),
) -> list[Event]:
    """Return the events of a whole recording with its sections among them, in order of time.

    With `scores`, like sections also correct each other's chords.
    """
    if not (music := sounding(features)):
        return list(events)
    music = max(start_s, music[0]), min(end_s, music[1])
    beats = [event for event in events if isinstance(event, BeatEvent)]
    bars, parameters = Bars.of(bar_edges(beats, *music), Changes.of(events), features), store.shipped("form")
    sections: list[SectionEvent] = []
    songs, letters = [], 0
    for first, end in passages.songs(bars):
        song = bars.between(first, end)
        found = segments.find(song, parameters, settings[0])
        for segment in found:
            time = song.edges[segment.first] if sections else min(music[0], song.edges[0])
            label = ascii_uppercase[(letters + segment.group) % len(ascii_uppercase)]
            confidence = round(segment.confidence, 3)
            sections.append(SectionEvent(round(float(time), 6), round(end_s, 6), label, segment.name, confidence))
        letters += 1 + max(segment.group for segment in found)
        songs.append([(float(song.edges[segment.first]), segment.group) for segment in found])
    if scores:
        events = with_repeats_pooled(events, songs, scores, features, settings[1])
    return sorted([*sections, *events], key=lambda event: event.time)
