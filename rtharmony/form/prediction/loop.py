"""The live loop round the transcriber: beats and predictions weigh the evidence, and its events feed the follower."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._ext.decoder.decisions import DecisionQueue
from ..._ext.dsp.clock import FrameClock
from ..._ext.dsp.pipeline import Chain, Processor
from ..._ext.form.features import ChanceBacklog
from ..._ext.form.timing import BeatPrior, EarlyNames, Hastener
from ...decoding.model import Model, NativeModel
from ...events import BeatEvent, ChordEvent, Event
from ...features.engine import BATCH, Frames
from ...theory.chords import TRIADS
from ...theory.encoding import decode
from ..features import sound_backlog
from .follower import Follower
from .history import NONE, chord_of, triad_of
from .settings import TIMING, TimingSettings


class FeedbackLoop:
    """Serves one audio stream. Its priors are parts of the pipeline, and so are the backlogs that a follower reads.

    What a follower makes of one frame bears on the next. So the pipeline must take the frames singly, and `follow` must
    answer each of its calls.
    """

    def __init__(
        self, clock: FrameClock, transpose: int, follower: Follower | None, settings: TimingSettings = TIMING
    ) -> None:
        self._clock, self._transpose, self._settings = clock, transpose, settings
        self.follower = follower
        self._beat_prior = BeatPrior(clock, settings, BATCH)
        self._hastener: Hastener | None = None
        self._chances: ChanceBacklog | None = None
        self._coming: deque[BeatEvent] = deque()  # those that no frame has reached yet
        self._beat: BeatEvent | None = None
        self._frames = 0  # that the follower has heard

    def listen_to(self, rows: Frames) -> list[Processor]:
        """Return the parts that must follow the engine."""
        if not self.follower:
            return []
        self._sounds = sound_backlog(rows, with_timbre=self.follower.finds_sections)
        return [self._sounds]

    def weighing(self, model: Model, native: NativeModel) -> NativeModel:
        """Return a model's parts with the priors among them. The papers' models have none, and stay as published."""
        chords, _, _, newer = evidence = native.evidence._replace(change=self._beat_prior.change)
        parts = [native.scorer, self._beat_prior]
        if not (self.follower and self.follower.chords):
            return native._replace(scorer=Chain(*parts), evidence=evidence)
        self._chances = ChanceBacklog(chords, self._reported_triads())
        if newer is None or not len(newer):
            return native._replace(scorer=Chain(*parts, self._chances), evidence=evidence)
        self._hastener = hastener = Hastener(chords, newer, self._clock, self._settings)
        self.follower.is_hastened, wait = True, round(model.policy.min_duration_s / model.step_s)

        def refiner(triads: DecisionQueue, lag: int) -> Processor:
            return EarlyNames(hastener, native.refiner(triads, lag), triads, native.refined, wait, lag)

        return native._replace(scorer=Chain(*parts, self._chances, hastener), evidence=evidence, refiner=refiner)

    def _reported_triads(self) -> np.ndarray:
        """Return the history's code for each column of the scores."""
        chords = map(decode, range(12 * len(TRIADS)))
        reported = (replace(chord, root=(chord.root + self._transpose) % 12) for chord in chords)
        return np.array([*map(triad_of, reported), NONE], np.intc)

    def hear_beats(self, beats: Iterable[Event]) -> None:
        """Take a block's beats before its frames. Each counts only from the moment at which it is sent."""
        for beat in beats:
            if isinstance(beat, BeatEvent):
                self._beat_prior.expect(beat)
                if self.follower:
                    self._coming.append(beat)

    def alarm(self) -> int:
        """Return the count of samples at which the follower next needs its turn, if no decision comes first."""
        assert self.follower
        due = min(self.follower.due, self._coming[0].emitted if self._coming else math.inf)
        return self._clock.end_of_frame_at(due, self._frames + BATCH - 1)

    def dated(self, events: list[Event]) -> list[Event]:
        """Take the events that the newest frame has decided, and return them as they are to be sent."""
        if not self._hastener:
            return events
        return [self._announced(event, self._hastener) if isinstance(event, ChordEvent) else event for event in events]

    def _announced(self, event: ChordEvent, hastener: Hastener) -> ChordEvent:
        """An early chord can be dated back to its beat, as far as the latency allows."""
        time, now = self._newest()
        present = (chord := chord_of(event)) and replace(chord, root=(chord.root - self._transpose) % 12)
        hastener.hold(present, event.time + self._settings.young_s if event.time > time else 0)
        beat = next((beat for beat in reversed(self._coming) if beat.emitted <= now), self._beat)
        if event.time > time and beat and now - beat.time < self._settings.trusted_beats * 60 / beat.bpm:
            return replace(event, time=round(max(on_its_beat(event.time, beat, self._settings), time), 6))
        return event

    def follow(self, events: list[Event]) -> list[Event]:
        """Take the events that the newest frame has decided, before `dated`. Return the follower's."""
        assert self.follower
        self.catch_up()
        (_, now), reached = self._newest(), list[Event]()
        while self._coming and self._coming[0].emitted <= now:
            self._beat = self._coming.popleft()
            reached.append(self._beat)
        found = self.follower.step(reached + events, now)
        if self._hastener and self.follower.chords:
            newest = self.follower.chords.newest
            self._hastener.expect(newest and newest.transposed(-self._transpose))
        return found

    def _newest(self) -> tuple[float, float]:
        """Return the time that the newest frame describes, and that at which it was complete."""
        return self._clock(self._clock.frames - 1, self._clock.frames - 1)

    def catch_up(self) -> None:
        """Hand the backlogs to the follower. This must come before the clock skips."""
        if not (follower := self.follower):
            return
        first, self._frames = self._frames, self._clock.frames
        moments = [self._clock(frame, frame) for frame in range(first, self._frames)]
        for (time, _), chances in zip(moments, self._chances.take() if self._chances else (), strict=False):
            follower.history.hear_chances(time, chances)
        for (_, now), sound in zip(moments, self._sounds.take(), strict=True):
            follower.hear_sound(sound, now)


def on_its_beat(time: float, beat: BeatEvent, settings: TimingSettings) -> float:
    """Date a change that was heard a little after a beat from that beat."""
    late_s = (time - beat.time + settings.strum_s) % (60 / beat.bpm)
    return time - late_s if late_s < settings.reach_s else time
