"""Beats for a live stream of MIDI: those of its clock while that plays, and otherwise those heard in its notes."""

import math
from collections.abc import Sequence

from ..events import BeatEvent, Event
from ..features.filters import RATE
from . import midi_clock
from .note_sound import NoteSound
from .options import BeatOptions
from .tracker import BeatTracker

_LONGEST_GAP_S = 10.0  # a clock that jumps further starts a new stream
_SOONEST = 0.6  # of a period after the clock's last beat, for one from the notes
_BEATS_OVER_S = 2.0  # the notes have no pulse once they have given no beat for so long


class MidiBeats:
    """Give it whole messages in order of time, and call `advance` as time passes. It is steered like a BeatTracker."""

    def __init__(self, options: BeatOptions) -> None:
        self._options, self._clock = options, midi_clock.ClockBeats(options.lead_s)
        self._now, self._notes_from, self._noted_at = 0.0, -math.inf, -math.inf
        self._start(0.0)

    def _start(self, origin_s: float) -> None:
        self._origin_s, self._sound = origin_s, NoteSound()
        self._tracker = BeatTracker(RATE, self._options, origin_s)

    @property
    def follows_clock(self) -> bool:
        return self._clock.is_leading(self._now)

    def process(self, message: Sequence[int], time: float) -> list[Event]:
        beats = self.advance(time)
        if message[0] in midi_clock.STATUSES:
            self._clock.hear(time, message)
            return beats + self.advance(time)
        self._sound.play(time - self._origin_s, message)
        return beats

    def advance(self, time: float) -> list[Event]:
        if time > self._now + _LONGEST_GAP_S:
            self._start(time)
        self._now = time
        heard = self._from_notes(time - self._origin_s)
        if not self.follows_clock:
            self._noted_at = time if heard else self._noted_at
            return [beat for beat in heard if beat.time >= self._notes_from]
        counted: list[BeatEvent] = self._clock.advance(time)
        for beat in counted:
            self._notes_from = beat.time + _SOONEST * 60 / beat.bpm
        return [*counted]

    def _from_notes(self, elapsed_s: float) -> list[Event]:
        if elapsed_s * RATE < self._sound.rendered + self._tracker.samples_wanted():
            return []
        return self._tracker.process(self._sound.render(elapsed_s), [])

    def tap(self, time: float) -> float | None:
        return self._tracker.tap(time)

    def mark_downbeat(self, time: float) -> None:
        """Where ticks come with no Start and the notes have no pulse, this starts the count of those ticks."""
        if self.follows_clock:
            self._clock.mark_downbeat(time)
        elif self._clock.is_ticking(self._now) and self._now - self._noted_at > _BEATS_OVER_S:
            self._clock.join(time)
        else:
            self._tracker.mark_downbeat(time)

    def release(self) -> None:
        self._clock.release()
        self._tracker.release()
