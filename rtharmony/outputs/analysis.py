"""What is known of a whole file, for the outputs that need all of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..events import BeatEvent, Event
from ..theory.tempo_map import TempoMap


@dataclass(frozen=True)
class Analysis:
    title: str
    events: Sequence[Event]
    seconds: float
    own_map: TempoMap | None = None  # a MIDI file's

    @property
    def beats(self) -> list[BeatEvent]:
        return [event for event in self.events if isinstance(event, BeatEvent)]

    def tempo_map(self) -> TempoMap:
        return self.own_map or TempoMap.of_beats(self.beats)
