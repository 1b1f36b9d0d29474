"""Follows a stream's chords, keys and beats, and adds the next chord and the sections."""

import math
from collections.abc import Sequence

import numpy as np

from ...errors import HarmonyError
from ...events import BeatEvent, Event, KeyEvent
from ...theory.keys import Key
from .chords import ChordPredictor
from .history import CHROMA, NONE, History
from .section_cues import SOUND
from .sections import SectionTracker
from .settings import LIVE_SECTIONS, PREDICTION, LiveSectionSettings, PredictionSettings

_KEY_LAG_STEPS = 40  # a new song's key is found within about so many
_CHROMA_DELAY_S = 0.12  # that of the long window


def check_foresee(foresee: bool, offline: bool) -> bool:
    if foresee and offline:
        raise HarmonyError("the next chord is predicted only live; leave out --foresee, or analyse without --offline")
    return bool(foresee)


class Follower:
    """A step is *settled* once a chord that fell on it would have been announced, a little over `latency_s` later.

    Where `is_hastened`, predictions do not wait so long. They can then use the last beat before a change.
    """

    def __init__(
        self,
        latency_s: float,
        predicts: bool,
        finds_sections: bool,
        settings: tuple[PredictionSettings, LiveSectionSettings] = (PREDICTION, LIVE_SECTIONS),
    ) -> None:
        self._latency_s, (self._settings, self._section_settings) = latency_s, settings
        self.history, self.is_hastened = History(), False
        self.finds_sections = finds_sections
        self.chords = ChordPredictor(self._settings) if predicts else None
        self._sections = SectionTracker(self._section_settings) if finds_sections else None
        self._key: Key | None = None
        self._beat_s = self.history.step_s
        self._predicted_from: tuple[int, int] | None = None  # a step's number and its triad
        self._settled = 0  # how many steps the sections have been given
        self._sound, self._frames = np.zeros(SOUND, np.float32), 0  # a sum of features since the last of those
        self._now = self._due = -math.inf

    @property
    def due(self) -> float:
        """The moment before which `step` has nothing to do, unless it is given events."""
        return self._due if self.history.steps else math.inf

    def hear_sound(self, features: np.ndarray, now: float) -> None:
        """Take one frame's row of form.features.Features. Without any, everything goes by the chords alone.

        Only sections need more than its chroma.
        """
        if self.history.steps:
            self.history.hear_chroma(now - _CHROMA_DELAY_S, features[:CHROMA])
            if self.finds_sections:
                self._sound += features
                self._frames += 1

    def process(self, events: Sequence[Event], now: float) -> list[Event]:
        """Take the events up to `now`, and return them among ours. How often this is called makes no difference."""
        merged: list[Event] = []
        for event in events:
            merged += self._until(event.emitted)
            merged += [event, *self.step([event], event.emitted)]
        return merged + self._until(now)

    def _until(self, time: float) -> list[Event]:
        events: list[Event] = []
        while self.history.steps and self._due < time:
            events += self.step([], self._due)
        return events

    def step(self, events: Sequence[Event], now: float) -> list[Event]:
        """Take the events since the last call, and return ours as decided at `now`."""
        history = self.history
        if history.steps and now > self._due + self._settings.pause_s:  # the input was lost
            self._end_song()
        if not events and now < self._due:
            return []
        self._now = now = max(now, self._now)
        for event in events:
            self._hear(event)
        history.extend(now)
        if history.steps and history.steps[-1].triad == NONE and now - history.steps[-1].onset > self._settings.pause_s:
            self._end_song()
        if not history.steps:
            return []
        wait_s = self._latency_s + self._settings.settling * history.step_s
        settled, due = self._last_step(wait_s, now)
        presumed, sooner = self._last_step(self._settings.hastened_s, now) if self.is_hastened else (settled, due)
        self._due = round(max(min(due, sooner), now + 1e-3), 6)
        return self._find_sections(settled, now) + self._predict(presumed, now)

    def _last_step(self, age_s: float, now: float) -> tuple[int, float]:
        """Return the newest step that is so old, and when the next one will be."""
        history = self.history
        index = history.index_at(now - age_s + 1e-5)
        following = history.steps[index + 1] if index + 1 < len(history.steps) else history.ahead(index, 1)
        return index, following.time + age_s

    def _find_sections(self, settled: int, now: float) -> list[Event]:
        history, events = self.history, list[Event]()
        if self._sections and (steps := history.steps[max(0, self._settled - history.dropped) : settled + 1]):
            for step in steps:
                events += self._sections.push(step, history.step_s, self._sound / max(1, self._frames), now)
            self._settled, self._sound[:], self._frames = history.dropped + settled + 1, 0, 0
        return events

    def _predict(self, settled: int, now: float) -> list[Event]:
        """Predict from the settled step, or from a later one on which a chord has come already."""
        steps, index = self.history.steps, len(self.history.steps) - 1
        while index > max(settled, 0) and steps[index - 1].triad == steps[index].triad:
            index -= 1
        if not self.chords or (source := (self.history.dropped + index, steps[index].triad)) == self._predicted_from:
            return []
        self._predicted_from = source
        return [*self.chords.update(self.history, index, self._key, self._beat_s, now)]

    def _hear(self, event: Event) -> None:
        if isinstance(event, KeyEvent):
            self._key = Key(event.tonic, event.mode, event.label.partition(":")[0])
            if self._has_new_tempo():  # a new song, with no pause before it
                self.history.forget(keeping=_KEY_LAG_STEPS)
                if self._sections:
                    self._sections.forget_earlier()
        elif isinstance(event, BeatEvent):
            self._beat_s = 60 / event.bpm
        self.history.hear(event)

    def _has_new_tempo(self) -> bool:
        earlier = [step.time for step in self.history.steps[-2 * _KEY_LAG_STEPS : -_KEY_LAG_STEPS] if step.bar]
        if len(earlier) < _KEY_LAG_STEPS // 2:
            return False
        octaves = math.log2(float(np.median(np.diff(earlier))) / self.history.step_s)
        return abs(octaves - round(octaves)) > math.log2(self._settings.new_tempo)

    def _end_song(self) -> None:
        self.history.forget()
        self._sound[:], self._frames = 0, 0
        if self.chords:
            self.chords.drop()
        if self._sections:
            self._sections = SectionTracker(self._section_settings)
