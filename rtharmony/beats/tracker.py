"""The beat tracker: the rhythm engine, the network and a decoder, on the analyzer's clock."""

import math
from collections import deque
from functools import cache
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..errors import HarmonyError
from ..events import BeatEvent, Event
from ..models import store
from . import chord_cues, grid, network
from . import offline as offline_beats
from .hmm import Beat
from .live import NOTICE_S, LiveBeats
from .onsets import STEP_S, RhythmEngine

LONGEST_LEAD_MS = 500
SLOWEST_GIVEN_BPM, FASTEST_GIVEN_BPM = 40, 240


class BeatOptions(NamedTuple):
    lead_s: float
    bpm: float | None
    offline: bool


def beat_options(beats: bool, lead_ms: float | None, bpm: float | None, offline: bool) -> BeatOptions | None:
    """Check an analyzer's keywords. None means no beats; a lead or a tempo asks for them too."""
    if lead_ms is not None and not (isinstance(lead_ms, Real) and 0 <= float(lead_ms) <= LONGEST_LEAD_MS):
        raise HarmonyError(f"the beat lead must be 0 to {LONGEST_LEAD_MS} ms, not {lead_ms!r}")
    if bpm is not None and not (isinstance(bpm, Real) and SLOWEST_GIVEN_BPM <= float(bpm) <= FASTEST_GIVEN_BPM):
        raise HarmonyError(f"the tempo must be {SLOWEST_GIVEN_BPM} to {FASTEST_GIVEN_BPM} beats a minute, not {bpm!r}")
    if not beats and lead_ms is None and bpm is None:
        return None
    return BeatOptions(float(lead_ms or 0) / 1000, None if bpm is None else float(bpm), offline)


@cache
def _parameters() -> store.Parameters:
    return store.shipped("beats")


class BeatTracker:
    """Follows one unbroken stream, which begins at `origin_s`. No result depends on how it is cut into blocks."""

    def __init__(self, sample_rate: int, options: BeatOptions, origin_s: float) -> None:
        self._rate, self._options, self._origin_s = sample_rate, options, origin_s
        self._engine = RhythmEngine(sample_rate)
        self._network = network.build(_parameters(), options.offline)
        self._delay = network.delay_frames(options.offline)
        self._live = None if options.offline else LiveBeats(self._delay, options.lead_s, options.bpm)
        self._consumed = self._frames = 0
        self._due: deque[tuple[int, Beat]] = deque()  # each with the count of samples at which it goes out
        self._evidence: list[np.ndarray] = []
        self._levels: list[np.ndarray] = []

    def process(self, samples: np.ndarray, changes: list[Event]) -> list[Event]:
        """Take a block and the changes that it decided, and return those with the beats that fall due in it."""
        self._consumed += len(samples)
        self._hear(samples)
        beats = []
        while self._due and self._due[0][0] <= self._consumed:
            beats.append(self._event(*self._due.popleft()))
        return sorted([*changes, *beats], key=lambda event: event.emitted) if beats else changes

    def finish(self, changes: list[Event]) -> list[Event]:
        """Offline, return the whole stream's changes on its beats. Live, beats still foreseen never come."""
        if self._live:
            return changes
        frames = self._frames
        self._hear(np.zeros((math.ceil((self._delay + 1) * STEP_S * self._rate), 1), np.float32))
        evidence, levels = np.concatenate(self._evidence)[:frames], np.concatenate(self._levels)[:frames]
        changes_s = [time - self._origin_s for time in chord_cues.chord_changes(changes)]
        beats = offline_beats.find(evidence, levels, self._options.bpm, changes_s)
        inside = (beat for beat in beats if beat.time * self._rate <= self._consumed)
        return grid.on_grid(changes, [self._event(self._consumed, beat) for beat in inside])

    def samples_wanted(self) -> int:
        """Return how many more frames of input must come before a beat can."""
        unsettled = self._engine.samples_needed(self._frames + 1) + int((NOTICE_S - 0.002) * self._rate)
        return (min(unsettled, self._due[0][0]) if self._due else unsettled) - self._consumed

    def _hear(self, samples: np.ndarray) -> None:
        for features, levels in self._engine.process(samples):
            self._frames += len(features)
            evidence = self._network.run(features)
            if not self._live:
                self._evidence.append(evidence.astype(np.float16))
                self._levels.append(levels.copy())
                continue
            for beat in self._live.push(evidence, levels):
                self._due.append((round((beat.time - self._options.lead_s) * self._rate), beat))

    def _event(self, consumed: int, beat: Beat) -> BeatEvent:
        time, emitted = round(self._origin_s + beat.time, 6), round(self._origin_s + consumed / self._rate, 6)
        bpm, confidence = round(beat.bpm, 2), round(beat.confidence, 3)
        return BeatEvent(time, emitted, beat.position, beat.meter, bpm, confidence, beat.compound)
