"""The song so far, on an even grid of steps. A step is a beat, or half or twice one where beats are slow or fast.

The grid runs on through missed beats, and keeps its pace when the tracker halves or doubles its tempo. With no pulse,
it starts afresh at each change of chord.
"""

import math
from bisect import bisect_right
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...events import BeatEvent, ChordEvent, Event, KeyEvent
from ...theory.chords import ALL_QUALITIES, ALL_QUALITY_NAMES, Chord
from ...theory.encoding import decode

NONE = 24  # follows the twelve major and the twelve minor triads, or keys
SPAN = 512  # the steps that are kept: about four minutes
CHROMA = 24  # bass and then treble, from C
_USUAL_STEP_S, _STEP_RANGE_S = 0.45, (0.25, 0.75)
_STALE_BEATS = 4  # after so many missed beats, the place in the bar is unknown
_TIME = attrgetter("time")


class Step(NamedTuple):
    time: float
    triad: int
    key: int
    place: int  # from 0 at the bar line
    bar: int  # steps to the bar; 0 with no pulse
    onset: float  # when the triad began


class Steps(NamedTuple):
    """The fields of Step as columns, and then what else is known of each step."""

    times: np.ndarray
    triads: np.ndarray
    keys: np.ndarray
    places: np.ndarray
    bars: np.ndarray
    onsets: np.ndarray
    names: np.ndarray  # the full chord, as `notes_of` gives it
    sounds: np.ndarray  # (steps, CHROMA), at any scale; zeros without audio


def chord_of(event: ChordEvent) -> Chord | None:
    return Chord(event.root, ALL_QUALITY_NAMES[event.quality], (event.bass - event.root) % 12) if event.notes else None


def triad_of(chord: Chord | None) -> int:
    """Return the code of the nearest major or minor triad."""
    return chord.root + 12 * ALL_QUALITIES[chord.quality].is_minor if chord else NONE


@cache
def notes_of(chord: Chord | None) -> int:
    """Return a bit for the bass, from C, and twelve places higher one for each note."""
    return 1 << (chord.root + chord.bass) % 12 | sum(1 << 12 + note for note in set(chord.notes)) if chord else 0


class History:
    """Takes events in the order in which they were decided. It begins at the first chord."""

    def __init__(self, span: int = SPAN) -> None:
        self.step_s, self._span, self._key = _USUAL_STEP_S, span, NONE
        self._beat: Step | None = None
        self._stale_s = -math.inf
        self.steps: list[Step] = []
        self.chords: list[Chord | None] = []  # the full name at each step
        self._names: list[int] = []  # and its notes
        self._sounds = np.zeros((64, CHROMA), np.float32)  # a row for each step, and then spare ones
        self.dropped = 0  # the steps that came before ours
        self._judged, self._chances = -1, np.zeros(NONE + 1)  # a step's number, and the sum of its frames' so far

    def forget(self, keeping: int = 0) -> None:
        """Drop all but so many of the newest steps. The beat and the key stay."""
        if (count := len(self.steps) - keeping) > 0:
            self.dropped += count
            del self.steps[:count], self.chords[:count], self._names[:count]
            self._sounds[:keeping] = self._sounds[count : count + keeping]

    def _append(self, step: Step, chord: Chord | None) -> None:
        if len(self.steps) == len(self._sounds):
            self._sounds = np.tile(self._sounds, (2, 1))
        self._sounds[len(self.steps)] = 0
        self.steps.append(step)
        self.chords.append(chord)
        self._names.append(notes_of(chord))

    def _rename(self, first: int, end: int, chord: Chord | None) -> None:
        self.chords[first:end], self._names[first:end] = [chord] * (end - first), [notes_of(chord)] * (end - first)

    def columns(self, end: int | None = None) -> Steps:
        """The sounds are valid until the history next changes."""
        table = np.fromiter(chain.from_iterable(self.steps[:end]), float).reshape(-1, len(Step._fields)).T
        triads, keys, places, bars = table[1:-1].astype(np.intc, order="C")
        names = np.array(self._names[:end], np.intc)
        return Steps(table[0], triads, keys, places, bars, table[-1], names, self._sounds[: len(names)])

    def index_at(self, time: float) -> int:
        """Return the last step that is not after `time`, or -1."""
        return bisect_right(self.steps, time, key=_TIME) - 1

    def hear(self, event: Event) -> None:
        if isinstance(event, KeyEvent):
            self._key = event.tonic + 12 * event.mode
        elif isinstance(event, BeatEvent):
            self._hear_beat(event)
        elif isinstance(event, ChordEvent):
            self.change(event.time, chord_of(event))

    def hear_chroma(self, time: float, chroma: np.ndarray) -> None:
        """Add a frame to the step in which it sounded."""
        if (index := self.index_at(time)) >= 0:
            self._sounds[index] += chroma

    def hear_chances(self, time: float, chances: np.ndarray) -> None:
        """Take a frame's probability of each triad, and of none. A step that is over gets the likeliest.

        Announcements cannot be taken back, but a hasty or a late one need not be learnt from.
        """
        number, index = self._judged, self.index_at(time)
        if self.dropped + index != number:
            if self._chances.any() and 0 <= number - self.dropped < len(self.steps) - 1:
                self._correct(number - self.dropped, int(self._chances.argmax()))
            self._judged, self._chances[:] = self.dropped + index, 0
        self._chances += chances

    def _correct(self, index: int, triad: int) -> None:
        step, before = self.steps[index], self.steps[max(index - 1, 0)]
        if triad != step.triad:
            alike = (self.chords[n] for n in (max(index - 1, 0), index + 1) if self.steps[n].triad == triad)
            self._rename(index, index + 1, next(alike, None if triad == NONE else decode(triad)))
            self.steps[index] = step._replace(triad=triad, onset=before.onset if before.triad == triad else step.time)

    def change(self, time: float, chord: Chord | None) -> None:
        """Put a chord on the step that is nearest to its time, and on any later ones."""
        triad = triad_of(chord)
        if not self.steps:
            if chord:
                self._append(self._on_grid(Step(time, triad, self._key, 0, 0, time)), chord)
            return
        self.extend(time)
        first = max(0, self.index_at(time + self.step_s / 2))
        step = self.steps[first]
        if triad != step.triad:
            goes_on = first and self.steps[first - 1].triad == triad  # what came between was shorter than a step
            onset = self.steps[first - 1].onset if goes_on else time
            self.steps[first:] = [later._replace(triad=triad, onset=onset) for later in self.steps[first:]]
            if not step.bar and not goes_on and first == len(self.steps) - 1:
                self.steps[first] = self.steps[first]._replace(time=time)
        self._rename(first, len(self.steps), chord)

    def extend(self, time: float) -> None:
        """Add steps, up to the one that is nearest to `time`."""
        while self.steps and (step := self.ahead(len(self.steps) - 1, 1)).time - self.step_s / 2 <= time:
            self._append(step, self.chords[-1])
        self.forget(keeping=self._span)

    def ahead(self, index: int, count: int) -> Step:
        """Return the step that lies so many after one of ours, if nothing changes."""
        time, triad, _, _, _, onset = self.steps[index]
        return self._on_grid(Step(time + count * self.step_s, triad, self._key, 0, 0, onset), time)

    def _on_grid(self, step: Step, known_s: float | None = None) -> Step:
        if not (beat := self._beat) or (step.time if known_s is None else known_s) > self._stale_s:
            return step
        count = round((step.time - beat.time) / self.step_s)
        time, place = beat.time + count * self.step_s, (beat.place + count) % beat.bar
        return Step(time, step.triad, step.key, place, beat.bar, step.onset)

    def _hear_beat(self, beat: BeatEvent) -> None:
        beat_s, (shortest_s, longest_s) = 60 / beat.bpm, _STEP_RANGE_S
        ratios = [1, 3 if beat.compound else 2, *([0.5] if beat.meter % 2 == 0 else [])]  # steps to the beat
        ratios = [ratio for ratio in ratios if shortest_s <= beat_s / ratio <= longest_s] or ratios
        if self.steps and self._beat:
            ratio = min(ratios, key=lambda ratio: abs(math.log(beat_s / ratio / self.step_s)))
        else:
            ratio = ratios[0]
        if (beat.position - 1) * ratio % 1:
            return
        self.extend(beat.time)
        self.step_s, self._stale_s = beat_s / ratio, beat.time + _STALE_BEATS * beat_s
        self._beat = Step(beat.time, NONE, NONE, int((beat.position - 1) * ratio), int(beat.meter * ratio), 0)
        if self.steps and abs(self.steps[-1].time - beat.time) < self.step_s / 2:
            self.steps[-1] = self._on_grid(self.steps[-1])
