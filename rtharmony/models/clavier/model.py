"""`clavier`, the default model for MIDI: rules for chords that are held plainly, and a network for all else.

The decoder works on the 72 triads and no chord, as it does for `stage`. step_scorer.py gives it the evidence, and
labelling.py has the last word.
"""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np

from ...decoding.decisions import Decision
from ...decoding.grammar import MODE_OF_KEY, Grammar, relative_chords
from ...decoding.model import Evidence
from ...midi.roll import AHEAD_S, GATHER_S
from ...theory.encoding import NO_CHORD, decode, encode, triad_code
from ..note_model import NoteModel
from ..store import Parameters
from .keys import KeyEvidence
from .labelling import LiveLabeller, Name, OfflineLabeller, triad_probabilities
from .repetition import favour_repeats
from .settings import LIVE, OFFLINE, Settings
from .step_scorer import CHORDS, ScoredStep, StepScorer, silence

_FLOOR = 1e-6  # the least probability of a triad
_SHORTEST_NAME = 14  # frames, in a whole file: a chord that is still being spread out has no name of its own


@lru_cache(2)
def _grammar(parameters: Parameters, s: Settings) -> Grammar:
    relative = relative_chords(CHORDS)
    return Grammar(
        MODE_OF_KEY,
        relative,
        start=s.grammar_weight * parameters.floats("unigram", 2, CHORDS)[MODE_OF_KEY[:, None], relative],
        stay=np.zeros((2, CHORDS)),
        change=s.grammar_weight * parameters.floats("bigram", 2, CHORDS, CHORDS)[:, None] - s.change_cost,
        modulation=s.key.modulation(),
        modulates_on_hold=True,
    )


class Clavier(NoteModel):
    least_wait_s = GATHER_S + 0.005

    def __init__(self, parameters: Parameters, budget_s: float, vocabulary: str) -> None:
        super().__init__(parameters, budget_s, vocabulary)
        self._parameters, self._settings = parameters, OFFLINE if self.offline else LIVE
        self.policy, self.pruning, self.wait_s = self._settings.policy, self._settings.pruning, min(AHEAD_S, budget_s)
        self._step_scorer = StepScorer(parameters, math.inf if self.offline else self.wait_s, self._settings)
        self._labeller = (OfflineLabeller if self.offline else LiveLabeller)(self._settings, vocabulary == "extended")
        self._keys = KeyEvidence(self.step_s, self._settings.key, self.offline)
        self._scored: deque[ScoredStep] = deque()  # and not yet named
        self._triad = NO_CHORD  # the decoder's
        self._opening: int | None = 0 if self.offline else self.frame_of(self.policy.opening_s)

    def grammar(self) -> Grammar:
        return _grammar(self._parameters, self._settings)

    def press(self, time: float, pitch: int, velocity: int, part: int, on_beat: bool = True) -> int:
        return self._step_scorer.roll.press(time, pitch, velocity, part)

    def release(self, time: float, name: int) -> None:
        self._step_scorer.roll.release(time, name)

    def sounding(self) -> Iterable[int]:
        return (sound.pitch for sound in self._step_scorer.roll.sounding.values())

    def advance(self, now: float, ended: bool = False) -> None:
        for time in self._step_scorer.advance(now, ended):
            self.mark_onset(time)
        if ended and self.offline:
            favour_repeats(list(self._step_scorer.settled), self._settings.repeats)
            steps = ((self.frame_of(scored.time), scored) for scored in self._step_scorer.settled)
            self._keys.hear_all(steps, self.frame_of(now) + 1)

    @property
    def has_news(self) -> bool:
        return bool(self._step_scorer.early)

    def score(self, first: int, count: int) -> Evidence:
        chords, change = np.zeros((count, CHORDS), np.float32), np.full(count, -np.inf, np.float32)
        if first == 0:
            chords[:1, :-1] = -np.inf
        settled, steps = self._step_scorer.settled, []
        silent_until = min(first + count, self.frame_of(settled[0].time)) if settled else first + count
        if self._opening is not None and silent_until > self._opening:
            settled.appendleft(silence((self._opening + 0.5) * self.step_s))  # the stream opens with no chord
        while settled and (frame := self.frame_of(settled[0].time)) < first + count:
            scored, row = settled.popleft(), max(0, frame - first)
            chords[row], change[row] = np.log(triad_probabilities(scored) + _FLOOR), 0
            steps.append((first + row, scored))
            self._scored.append(scored)
            self._opening = None
        return Evidence(chords, self._keys.score(steps, first, count), change)

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        """Name each step that has been decided, and put in the early names where they fell."""
        changes = deque(decision for decision in decisions if not decision.is_key)
        timed = [(self.ready_at(decision.decided), decision) for decision in decisions if decision.is_key]
        early = self._step_scorer.early
        if isinstance(self._labeller, OfflineLabeller):
            self._labeller.plan(self._by_triad(list(changes)))
        while True:
            frame = self.frame_of(self._scored[0].time) if self._scored else frames
            decided = min(frame + lag, frames)  # `frames` if the step must wait
            if early and early[0].time + GATHER_S < self.ready_at(decided):
                scored = early.popleft()
                name, decided = self._labeller.early(scored), self.frame_of(scored.time) - 1
                due = scored.time + GATHER_S
            elif decided < frames:
                while changes and changes[0].frame <= frame:
                    self._triad = changes.popleft().code
                name, due = self._labeller.settled(self._scored.popleft(), self._triad), self.ready_at(decided)
            else:
                break
            if name:
                timed.append((due, self._decision(name, decided)))
        for change in changes:
            self._triad = change.code
        ordered = [decision for _, decision in sorted(timed, key=lambda pair: pair[0])]
        return _without_replaced(ordered) if self.offline else ordered

    def _by_triad(self, changes: Sequence[Decision]) -> Iterator[tuple[int, list[ScoredStep]]]:
        """Yield each of the decoder's triads with its steps."""
        starts = [change.frame for change in changes]
        for place, steps in groupby(self._scored, lambda scored: bisect_right(starts, self.frame_of(scored.time))):
            if place and changes[place - 1].code != NO_CHORD:
                yield changes[place - 1].code, list(steps)

    def key_delay(self, key: int, frame: int) -> int:
        return self._keys.age(key, frame)

    def key_confidence(self, decision: Decision, end: int) -> float:
        return self._keys.confidence(decision, end)

    def _decision(self, name: Name, decided: int) -> Decision:
        return Decision(False, encode(name.chord), self.frame_of(name.time), decided, name.confidence)

    def decided_at(self, frame: int, decided: int) -> float:
        """An early name comes before the decoder has seen its frame."""
        return self.time_of(frame) + GATHER_S if decided < frame else self.ready_at(decided)


def _without_replaced(decisions: list[Decision]) -> list[Decision]:
    """A name replaces those that it is dated before, and a very recent one of the same triad."""
    kept: list[Decision] = []
    for decision in decisions:
        while kept and kept[-1].frame >= decision.frame:
            kept.pop()
        if kept and decision.frame - kept[-1].frame < _SHORTEST_NAME and _triad(kept[-1]) == _triad(decision):
            decision = decision._replace(frame=kept.pop().frame)
        kept.append(decision)
    return kept


def _triad(decision: Decision) -> int:
    return NO_CHORD if decision.code == NO_CHORD else triad_code(decode(decision.code))
