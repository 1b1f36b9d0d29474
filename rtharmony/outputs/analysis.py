"""What is known of a whole file, for the outputs that need all of it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ..events import BeatEvent, ChordEvent, Event, SectionEvent
from ..form.chart import agreement, barring, corrections, prevailing
from ..form.chart.corrections import Correction
from ..form.chart.model import Chart
from ..theory import guitar
from ..theory.chords import Chord
from ..theory.tempo_map import TempoMap
from .files.lines import TimeOrder

Capo = int | Literal["auto"]


@dataclass(frozen=True)
class Analysis:
    title: str
    events: Sequence[Event]
    seconds: float
    own_map: TempoMap | None = None  # a MIDI file's
    artist: str = ""
    transpose: int = 0  # the semitones by which the events already lie above the recording
    capo: Capo = 0  # only a chart heeds it: the events stay as they sound
    start_s: float = 0.0  # where the analysed part of the file begins; `seconds` is where it ends

    @property
    def beats(self) -> list[BeatEvent]:
        return [event for event in self.events if isinstance(event, BeatEvent)]

    def tempo_map(self) -> TempoMap:
        return self.own_map or TempoMap.of_beats(self.beats)

    def corrected(self, chords: Sequence[Correction]) -> "Analysis":
        """Return the analysis with these chords laid over its own."""
        within = [chord._replace(start=max(chord.start, self.start_s)) for chord in chords]
        return replace(self, events=corrections.corrected(self.ordered(), within, self.seconds))

    def renamed(self, time: float, name: str) -> "Analysis":
        """Return the analysis with another name for the section that holds a time."""
        starts = [event for event in self.ordered() if isinstance(event, SectionEvent)]
        for section in [start for start in starts if start.time <= time][-1:] or starts[:1]:
            events = [replace(section, name=name) if event is section else event for event in self.events]
            return replace(self, events=events)
        return self

    def transposed(self, semitones: int) -> "Analysis":
        events = corrections.transposed(self.ordered(), semitones)
        return replace(self, events=events, transpose=self.transpose + semitones)

    def chart(self) -> Chart:
        capo = self._easiest_capo() if self.capo == "auto" else self.capo
        events = self.transposed(-capo).events
        key, bpm = prevailing.main_key(events, self.seconds), prevailing.main_tempo(events)
        sections = barring.sections(events, self.seconds, self.tempo_map(), bpm) if bpm else ()
        return Chart(
            self.title,
            self.artist,
            corrections.key_of(key) if key else None,
            bpm,
            agreement.agreed(sections, stray_beats=0 if self.own_map else 1),
            tuple((event.time, barring.symbol_of(event)) for event in events if isinstance(event, ChordEvent)),
            capo,
            self.transpose,
        )

    def ordered(self) -> list[Event]:
        """Return the events in order of time, each chord named in the key that it lies in."""
        return TimeOrder().release(list(self.events))

    def _easiest_capo(self) -> int:
        chords = [event for event in self.ordered() if isinstance(event, ChordEvent)]
        held: dict[Chord, float] = defaultdict(float)
        for event, end in zip(chords, [*(event.time for event in chords[1:]), self.seconds], strict=False):
            if chord := corrections.chord_of(event):
                held[chord] += end - event.time
        return guitar.easiest_capo(held)
