"""`breve`: Radicioni and Esposito's chord recogniser for MIDI, joined to our key grammar.

The decoder runs on short frames, so that its lag is a time. A frame that holds no event scores nothing and
allows no change.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...decoding.decisions import Decision
from ...decoding.grammar import MODE_OF_KEY, Grammar, key_changes, relative_chords
from ...decoding.model import Evidence
from ...decoding.policy import Policy
from ...decoding.pruning import Pruning
from ...features.chroma import KEY_PROFILES
from ...midi.verticals import LONGEST_ROLL_S, Grouper, Vertical
from ...theory.chords import QUALITY_NAMES, Chord
from ...theory.encoding import NO_CHORD, decode, encode, triad_code
from ..note_model import NoteModel
from ..store import Parameters
from .breve_features import KEYBOARD_KINDS, METRICAL, Features

LABELS = [Chord(root, quality) for quality in QUALITY_NAMES for root in range(12)]
CHORDS = len(LABELS) + 1
_GRAMMAR_WEIGHT, _PROFILE_WEIGHT, _MODULATION_COST = 0.6, 0.35, 9.0
_LOG_PROFILES = np.log(KEY_PROFILES / KEY_PROFILES.max())


class Breve(NoteModel):
    least_wait_s = 0.055
    pruning = Pruning(beam=40, key_beam=18, modulation_beam=1, chord_beam=12, max_active=200)
    policy = Policy(key_margin=3, first_key_margin=2)

    def __init__(self, parameters: Parameters, budget_s: float, vocabulary: str) -> None:
        super().__init__(parameters, budget_s, vocabulary)
        self.wait_s, offline = min(LONGEST_ROLL_S, budget_s), self.offline
        self.scores_at_once = offline  # so that each event sees the next
        self._grouper = Grouper(self.wait_s)
        self._features = Features(KEYBOARD_KINDS, extra=True, look_ahead=offline)
        self._weights = parameters.floats("offline" if offline else "live", self._features.size).astype(float)
        self._bigram, self._unigram = parameters.floats("bigram", 2, 73, 73), parameters.floats("unigram", 2, 73)
        self._before = Vertical(0, 0, 0, False)
        self._unnamed: deque[tuple[int, Vertical]] = deque()
        self._label = NO_CHORD

    def grammar(self) -> Grammar:
        relative = relative_chords(CHORDS)
        triads = np.array([triad_code(chord) for chord in LABELS] + [NO_CHORD])
        in_key = np.where(triads[:, None] == triads, -2, self._bigram[:, triads[:, None], triads])
        successions = np.pad(self._features.succession_scores(self._weights), (0, 1))
        modulation = key_changes(0.5) - np.log(0.5) - np.where(np.eye(24), 0, _MODULATION_COST)
        return Grammar(
            MODE_OF_KEY,
            relative,
            start=_GRAMMAR_WEIGHT * self._unigram[:, triads][MODE_OF_KEY[:, None], relative],
            stay=np.zeros((2, CHORDS)),
            change=(successions + _GRAMMAR_WEIGHT * (np.maximum(in_key, -7) + 3))[:, None],
            modulation=modulation[:, :, None, None],
        )

    def press(self, time: float, pitch: int, velocity: int, part: int, on_beat: bool = True) -> int:
        self._grouper.press(time, pitch, on_beat)
        return pitch

    def release(self, time: float, name: int) -> None:
        self._grouper.release(time, name)

    def sounding(self) -> Iterable[int]:
        return self._grouper.sounding

    def advance(self, now: float, ended: bool = False) -> None:
        self._grouper.advance(now + self.wait_s if ended else now)

    def score(self, first: int, count: int) -> Evidence:
        complete = self._grouper.complete
        due = [(frame, event) for event in complete if (frame := self.frame_of(event.time)) < first + count]
        del complete[: len(due)]
        events = list(dict(due).items())  # a rest and the next chord may share a frame
        for _, event in events:
            self.mark_onset(event.time)
        chords, keys = np.zeros((count, CHORDS)), np.zeros((count, 24))
        change = np.full(count, -np.inf, np.float32)
        if first == 0:
            chords[0, :-1] = -np.inf
        if events:
            rows, verticals = [frame - first for frame, _ in events], [event for _, event in events]
            scores = self._features.vertical_scores(self._weights, self._features.vertical(verticals))
            rest = np.array([[not event.notes] for event in verticals])
            chords[rows] = np.hstack([np.where(rest, -np.inf, scores), np.where(rest, 0, -np.inf)])
            change[rows] = self._weights[METRICAL][self._features.metrical([self._before, *verticals])[1:]]
            struck = np.array([event.struck for event in verticals])[:, None, None] >> np.arange(12) & 1
            keys[rows] = _PROFILE_WEIGHT * (struck * _LOG_PROFILES).sum(axis=2)
            self._before = verticals[-1]
            self._unnamed += events
        return Evidence.of(chords, keys)._replace(change=change)

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        """Name the bass of a chord that is struck whole, also when only the bass has changed."""
        changes = {decision.frame: decision for decision in decisions if not decision.is_key}
        named = [decision for decision in decisions if decision.is_key]
        while self._unnamed and self._unnamed[0][0] < frames - lag:
            frame, event = self._unnamed.popleft()
            change = changes.pop(frame, None)
            if change:
                self._label = change.code
            if self._label != NO_CHORD and event.struck == event.notes == self._features.chords[self._label]:
                chord = decode(self._label)
                code = encode(replace(chord, bass=(event.bass - chord.root) % 12))
                named.append(change._replace(code=code) if change else Decision(False, code, frame, frame + lag, 1.0))
            elif change:
                named.append(change)
        return sorted([*named, *changes.values()], key=lambda d: (d.decided, not d.is_key, d.frame))
