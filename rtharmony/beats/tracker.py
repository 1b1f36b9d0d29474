"""The beat tracker: the rhythm engine, the network and a decoder, on the analyzer's clock."""

import math
import sys
from collections import deque
from dataclasses import replace

import numpy as np

from .._ext.dsp.pipeline import Pipeline
from ..events import BeatEvent, ChordEvent, Event
from ..features.engine import batches
from ..models import store
from . import chord_cues, grid, network
from . import offline as offline_beats
from .hmm import OUTPUTS, Beat
from .live import NOTICE_S, LiveBeats
from .onsets import STEP_S, RhythmEngine
from .options import BeatOptions

_EARLIEST_CHORD_S = 0.5  # before its sound
_HUSH = 0.03  # of that sound's level


class BeatTracker:
    """Follows one unbroken stream, which begins at `origin_s`. No result depends on how it is cut into blocks.

    Live, a caller may push up to a second of audio through `leader` in place of `process`, and answer its calls with
    `collect`.
    """

    leader: Pipeline | None = None

    def __init__(self, sample_rate: int, options: BeatOptions, origin_s: float) -> None:
        self._rate, self._options, self._origin_s = sample_rate, options, origin_s
        engine = RhythmEngine(sample_rate)
        self._network = network.build(options.parameters or store.shipped("beats"), options.offline)
        self._delay = network.delay_frames(options.offline)
        self._live = None if options.offline else LiveBeats(self._delay, options.lead_s, options.bpm_range)
        self._network.connect(engine.features)
        self._stft = engine.stft
        filters = [self._live.connect(self._network.evidence, self._stft.levels, self._delay)] if self._live else []
        self._pipeline = engine.pipeline(self._network, *filters)
        self.leader = self._pipeline if self._live else None
        self._due: deque[tuple[int, Beat]] = deque()  # each with the count of samples at which it goes out
        self._evidence, self._levels = bytearray(), bytearray()  # offline; they grow in place

    def process(self, samples: np.ndarray, changes: list[Event]) -> list[Event]:
        """Take a block and the changes that it decided, and return those with the beats that fall due in it."""
        self._hear(samples)
        beats = self._take_due()
        return sorted([*changes, *beats], key=lambda event: event.emitted) if beats else changes

    def collect(self) -> list[Event]:
        """Return the beats that fall due in the block that `leader` has just taken."""
        if count := self._stft.count:
            self._take_batch(count)
        return self._take_due()

    def _take_due(self) -> list[Event]:
        beats: list[Event] = []
        while self._live and self._due and self._due[0][0] <= self._stft.consumed:
            consumed, beat = self._due.popleft()
            beats.append(self._event(consumed, self._live.as_sent(beat)))
        self._set_alarm()
        return beats

    def _set_alarm(self) -> None:
        """A tapped pulse runs in Python, and so needs every batch."""
        is_tapped = self._live and self._live.is_tapped
        self._pipeline.alarm = 0 if is_tapped else self._due[0][0] if self._due else sys.maxsize

    def hear_chords(self, events: list[Event]) -> None:
        """Live, take changes within CHORD_WAIT_S of audio after they were decided. They help to place the bar lines."""
        if self._live:
            self._live.expect(chord_cues.root_changes(events, self._origin_s))

    def finish(self, changes: list[Event]) -> list[Event]:
        """Offline, return the whole stream's changes on its beats. Live, beats still foreseen never come."""
        if self._live:
            return changes
        frames, consumed = self._stft.frames, self._stft.consumed
        self._hear(np.zeros((math.ceil((self._delay + 1) * STEP_S * self._rate), 1), np.float32))
        evidence = np.frombuffer(self._evidence, np.int8).reshape(-1, OUTPUTS)[:frames]
        levels = np.frombuffer(self._levels, np.float32)[:frames]
        changes = [self._with_its_sound(change, levels) for change in changes]
        roots = chord_cues.root_changes(changes, self._origin_s)
        beats = offline_beats.find(evidence, levels, self._options.bpm_range, roots)
        inside = (beat for beat in beats if beat.time * self._rate <= consumed)
        return grid.on_grid(changes, [self._event(consumed, beat) for beat in inside])

    def _with_its_sound(self, change: Event, levels: np.ndarray) -> Event:
        """Date a chord that begins in a hush at its attack, which this engine times better than the chords' does."""
        if not (isinstance(change, ChordEvent) and change.notes):
            return change
        first = max(0, round((change.time - self._origin_s) / STEP_S))
        after = levels[first : first + round(_EARLIEST_CHORD_S / STEP_S)]
        hushed = int((after > _HUSH * after.max()).argmax()) if len(after) else 0
        time = round(self._origin_s + (first + hushed) * STEP_S, 6)
        return replace(change, time=time) if hushed and time <= change.emitted else change

    def tap(self, time: float) -> float | None:
        """See LiveBeats.tap. `time` is on the analyzer's clock."""
        bpm = self._live.tap(time - self._origin_s) if self._live else None
        self._set_alarm()
        return bpm

    def mark_downbeat(self, time: float) -> None:
        if self._live:
            self._live.mark_downbeat(time - self._origin_s)

    def release(self) -> None:
        """Forget the taps and the marked downbeat."""
        if self._live:
            self._live.release()

    def samples_wanted(self) -> int:
        """Return how many more frames of input must come before a beat can."""
        unsettled = self._stft.consumed_at_next_frame + int((NOTICE_S - 0.002) * self._rate)
        return (min(unsettled, self._due[0][0]) if self._due else unsettled) - self._stft.consumed

    def _hear(self, samples: np.ndarray) -> None:
        for count in batches(self._pipeline, samples):
            self._take_batch(count)

    def _take_batch(self, count: int) -> None:
        if not self._live:
            self._evidence += offline_beats.packed(self._network.evidence[: self._network.made]).tobytes()
            self._levels += self._stft.levels[:count].tobytes()
            return
        for beat in self._live.collect(count):
            self._due.append((round((beat.time - self._options.lead_s) * self._rate), beat))

    def _event(self, consumed: int, beat: Beat) -> BeatEvent:
        time, emitted = round(self._origin_s + beat.time, 6), round(self._origin_s + consumed / self._rate, 6)
        bpm, confidence = round(beat.bpm, 2), round(beat.confidence, 3)
        return BeatEvent(time, emitted, beat.position, beat.meter, bpm, confidence, beat.compound)
