"""What `clavier` makes of each step: the network's posteriors, and the plain chord if there is one."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._ext.clavier.roll import AHEAD_FEATURES, STEP_FEATURES, StepFeatures
from ...midi.notes import REST_S
from ...midi.roll import AHEAD_S, BEFORE_ANY, GATHER_S, Roll, RollNote, Step, next_step
from ...theory.chords import QUALITIES, QUALITY_NAMES, TRIADS, Chord
from ...theory.encoding import triad_code
from ..store import Parameters
from . import network
from .network import BASS_OUTPUT, KEY_OUTPUTS, NO_CHORD_OUTPUT
from .plain import Hands, Moment
from .settings import Settings

CHORDS = 12 * len(TRIADS) + 1
TRIAD_OF = np.array([TRIADS.index(quality.triad) for quality in QUALITIES.values()])
TRIAD_CODES = 12 * TRIAD_OF[:, None] + np.arange(12)  # by quality and root
_KEPT_S = 2 * REST_S  # how long an ended note stays on the roll
_BAND_PARTS = 3  # a split keyboard has two
_PAUSE_S = 0.4  # after this much silence, one note that is foreign to the last chord is no chord
_ALONE_S = 0.7  # in a whole file, only if no other note follows within this time


class Posteriors(NamedTuple):
    """The network's probabilities."""

    qualities: np.ndarray  # (13, 12 roots)
    triads: np.ndarray  # (CHORDS,), by code, with no chord last
    bass: np.ndarray  # (12,)
    keys: np.ndarray  # (2 modes, 12 tonics)


@dataclass
class ScoredStep:
    time: float
    posteriors: Posteriors
    sounds: list[RollNote]  # struck or held at this step
    is_silent: bool = False  # whether there is no chord, whatever the posteriors
    hands: Hands = Hands()
    is_band: bool = False  # whether a band plays the plain chord

    @property
    def plain(self) -> Chord | None:
        """The chord, if the rules are firm about it."""
        return self.hands.chord if self.hands.is_firm and not self.is_silent else None


def silence(time: float) -> ScoredStep:
    posteriors = Posteriors(np.zeros((len(QUALITIES), 12)), np.eye(CHORDS)[-1], np.zeros(12), np.zeros((2, 12)))
    return ScoredStep(time, posteriors, [], is_silent=True)


@dataclass
class _FirstPass:
    """A step that has had only its first pass."""

    step: Step
    logits: np.ndarray
    summary: np.ndarray
    mixed: np.ndarray
    sounds: list[RollNote] = field(default_factory=list)


class StepScorer:
    """Follows one stream. What it hears goes into `early` at once, and into `settled` after `wait_s`.

    With an infinite `wait_s`, all is settled at the end.
    """

    def __init__(self, parameters: Parameters, wait_s: float, settings: Settings) -> None:
        self.roll, self.early, self.settled = Roll(), deque[ScoredStep](), deque[ScoredStep]()
        self._wait_s, self._settings = wait_s, settings
        self._network, self._step_features = network.build(parameters), StepFeatures(GATHER_S, AHEAD_S)
        self._features, self._ahead = (np.zeros((12, width), np.float32) for width in (STEP_FEATURES, AHEAD_FEATURES))
        self._odds = np.array([1 if name in ("maj", "min") else settings.rare_triad for name in TRIADS])[TRIAD_OF, None]
        self._last, self._first_passes, self._hands = BEFORE_ANY, deque[_FirstPass](), Hands()
        self._lone: int | None = None  # the only pitch class since a pause
        self._last_notes: set[int] = set()

    def advance(self, now: float, ended: bool) -> list[float]:
        """Do what has fallen due, and return the times of the new steps.

        All is done in order of time, so that the result does not depend on the calls.
        """
        times = []
        while True:
            step = next_step(self.roll.table(), self._last)
            first_pass_at = step.time + GATHER_S if step.time <= now else math.inf
            settle_at = self._first_passes[0].step.time + self._wait_s if self._first_passes else math.inf
            if (due := min(first_pass_at, settle_at)) == math.inf or (due > now and not ended):
                break
            if settle_at <= first_pass_at:
                self._settle_next()
            else:
                self._first_pass(step)
                times.append(step.time)
        if ended and self._first_passes:
            self._settle_all()
        return times

    def _first_pass(self, step: Step) -> None:
        self.roll.forget(min(self._last.time, step.time - _KEPT_S))
        self._step_features.step(self.roll.table(), step.time, self._features)
        first_pass = _FirstPass(step, *self._network.step(self._features))
        if math.isinf(self._wait_s):
            first_pass.sounds = list(self.roll.sounds)
        elif not self._first_passes and not step.is_rest:
            posteriors = self._posteriors(first_pass.logits)
            moment = self._moment(step.time, GATHER_S, self.roll.sounds, posteriors)
            hands = self._hands.at_once(moment)
            if hands or not self._hands.is_firm:
                self.early.append(self._scored(hands or Hands(), moment, posteriors))
        self._first_passes.append(first_pass)
        self._last = step

    def _settle_next(self) -> None:
        first_pass = self._first_passes.popleft()
        if self._wait_s >= AHEAD_S:
            self._step_features.ahead(self.roll.table(), first_pass.step.time, self._ahead)
            first_pass.logits += self._network.soon(first_pass.summary, self._ahead)
        self._settle(first_pass, self.roll.sounds, self._wait_s)

    def _settle_all(self) -> None:
        first_passes, self._first_passes = list(self._first_passes), deque()
        for first_pass in reversed(first_passes):
            first_pass.logits += self._network.whole(first_pass.summary, first_pass.mixed)
        later = 0
        for first_pass in first_passes:
            while later < len(first_passes) - 1 and first_passes[later].step.time < first_pass.step.time + _ALONE_S:
                later += 1
            known = first_pass.step.time + GATHER_S
            past = [sound for sound in first_pass.sounds if sound.start < known]
            self._settle(
                first_pass, past + [sound for sound in first_passes[later].sounds if sound.start >= known], AHEAD_S
            )

    def _moment(self, time: float, reach_s: float, sounds: list[RollNote], posteriors: Posteriors) -> Moment:
        def is_heard(chord: Chord) -> bool:
            core = chord.simplified("full")
            quality = posteriors.qualities[QUALITY_NAMES.index(core.quality), core.root]
            least = min(quality, posteriors.bass[(chord.root + chord.bass) % 12])
            return chord.quality != "5" and least > self._settings.agreement

        return Moment(time, time + reach_s, sounds, is_heard, sees_ahead=math.isinf(self._wait_s))

    def _settle(self, first_pass: _FirstPass, sounds: list[RollNote], reach_s: float) -> None:
        posteriors = self._posteriors(first_pass.logits)
        moment = self._moment(first_pass.step.time, reach_s, sounds, posteriors)
        self._hands = Hands() if first_pass.step.is_rest else self._hands.after(moment)
        scored = self._scored(self._hands, moment, posteriors)
        scored.is_silent = first_pass.step.is_rest or self._is_lone(moment)
        if scored.is_silent:
            self._last_notes = set()
        else:
            code = triad_code(scored.plain) if scored.plain else int(posteriors.triads[:-1].argmax())
            self._last_notes = set(Chord(code % 12, TRIADS[code // 12]).notes)
        self.settled.append(scored)

    def _scored(self, hands: Hands, moment: Moment, posteriors: Posteriors) -> ScoredStep:
        """A band's notes often make a chord by chance, so there the network must hear its triad too."""
        is_band = hands.is_firm and _is_band(moment)
        if is_band and hands.chord:
            is_heard = posteriors.triads[triad_code(hands.chord.simplified("full"))] > self._settings.agreement
            hands = hands if is_heard and hands.chord.quality != "5" else replace(hands, is_firm=False)
        return ScoredStep(moment.time, posteriors, _at_step(moment), hands=hands, is_band=is_band)

    def _is_lone(self, moment: Moment) -> bool:
        """Whether all that has been played since a pause is one note, in any octaves, foreign to the last chord."""
        known = moment.time + _ALONE_S if moment.sees_ahead else moment.horizon
        classes = {sound.pitch % 12 for sound in moment.sounds if moment.time <= sound.start < known}
        is_foreign = len(classes) == 1 and not classes <= self._last_notes
        if is_foreign and not any(s.start < moment.time and s.end > moment.time - _PAUSE_S for s in moment.sounds):
            self._lone = min(classes)
        if classes - {self._lone}:
            self._lone = None
        return self._lone is not None

    def _posteriors(self, logits: np.ndarray) -> Posteriors:
        by_output = logits.T.astype(float)
        none = by_output[NO_CHORD_OUTPUT].sum() / 12
        top = max(none, by_output[:NO_CHORD_OUTPUT].max())
        qualities = np.exp(by_output[:NO_CHORD_OUTPUT] - top) * self._odds
        triads = np.bincount(TRIAD_CODES.ravel(), qualities.ravel(), CHORDS)
        triads[-1] = math.exp(none - top) * self._settings.no_chord
        total = triads.sum()
        return Posteriors(
            qualities / total, triads / total, _softmax(by_output[BASS_OUTPUT]), _softmax(by_output[KEY_OUTPUTS])
        )


def distinct_parts(sounds: Iterable[RollNote]) -> int:
    """Return how many parts play different notes. A keyboard's layers count as one."""
    classes: dict[int, set[int]] = {}
    for sound in sounds:
        classes.setdefault(sound.part, set()).add(sound.pitch % 12)
    return len(set(map(frozenset, classes.values())))


def _is_band(moment: Moment) -> bool:
    lately = (s for s in moment.sounds if s.start < moment.time + GATHER_S and s.end > moment.time - REST_S)
    return distinct_parts(lately) >= _BAND_PARTS


def _softmax(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max())
    return odds / odds.sum()


def _at_step(moment: Moment) -> list[RollNote]:
    known = moment.time + GATHER_S
    return [s for s in moment.sounds if s.start < known and (s.start >= moment.time or s.end >= known)]
