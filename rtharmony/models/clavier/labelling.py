"""From the decoder's triads and the plain chords to the names that `clavier` announces."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...decoding.confidence import Calibration
from ...theory.chords import QUALITIES, QUALITY_NAMES, TRIADS, Chord
from ...theory.encoding import NO_CHORD, decode, triad_code
from .settings import Settings
from .step_scorer import CHORDS, TRIAD_OF, ScoredStep, distinct_parts

_PLAIN_CONFIDENCE = 0.97
_LARGEST_LEAD = 3.0  # in log odds at one step, so that one odd note cannot rename a chord
_LONGEST_STEP_S = 0.4
_HEARD_LATELY_S = 1.1
_FLOOR = 1e-9
_ABOVE = (np.arange(12)[:, None] + np.arange(12)) % 12  # the pitch classes, counted from each root


class Name(NamedTuple):
    time: float
    chord: Chord | None
    confidence: float


def plain_chord(scored: ScoredStep, extended: bool) -> Chord | None:
    """Where the vocabulary has no power chord, the network chooses its third."""
    chord = scored.plain
    if chord and chord.quality == "5" and not extended:
        major, minor = scored.posteriors.triads[[chord.root, 12 + chord.root]]
        return Chord(chord.root, "maj" if major >= minor else "min")
    return chord


def triad_probabilities(scored: ScoredStep) -> np.ndarray:
    """Return the network's, unless the rules are certain."""
    chord = plain_chord(scored, extended=False)
    if not chord and not scored.is_silent:
        return scored.posteriors.triads
    certain = np.zeros(CHORDS)
    certain[triad_code(chord.simplified("full")) if chord else NO_CHORD] = 1
    return certain


class Labeller(ABC):
    """Follows one stream's steps in the order in which they are decided."""

    def __init__(self, settings: Settings, extended: bool) -> None:
        self._settings, self._extended = settings, extended
        self._odds = np.log([
            np.where(np.isin(range(12), quality.intervals), 1, settings.foreign_bass)
            * (1 if name in TRIADS else settings.extension)
            for name, quality in QUALITIES.items()
        ])  # fmt: skip
        self._name: Name | None = None

    def early(self, scored: ScoredStep) -> Name | None:
        """Return a name that need not wait for the decoder."""
        return None

    @abstractmethod
    def settled(self, scored: ScoredStep, triad: int) -> Name | None:
        """Return a new name, if any, given the decoder's triad at this step."""

    @property
    def _triad(self) -> int:
        return triad_code(self._name.chord.simplified("full")) if self._name and self._name.chord else NO_CHORD

    def _announce(self, time: float, chord: Chord | None, confidence: float) -> Name | None:
        if self._name and self._name.chord == chord:
            return None
        self._name = Name(time, chord, float(confidence))
        return self._name

    def _chance(self, scored: ScoredStep, triad: int) -> float:
        return self._calibrated(float(scored.posteriors.triads[triad]), distinct_parts(scored.sounds))

    def _calibrated(self, probability: float, parts: float) -> float:
        slope, offset = self._settings.calibration
        return Calibration(slope, offset + self._settings.confidence_per_part * parts).of(probability)

    def _plain(self, scored: ScoredStep, time: float) -> Name | None:
        assert scored.plain
        if scored.plain.quality == "5" and not self._extended:
            if self._triad in (scored.plain.root, 12 + scored.plain.root):
                return None  # the third that it has been given stays
            chord = plain_chord(scored, False)
            major, minor = scored.posteriors.triads[[scored.plain.root, 12 + scored.plain.root]] + _FLOOR
            return self._announce(scored.time, chord, _PLAIN_CONFIDENCE * max(major, minor) / (major + minor))
        triad = triad_code(scored.plain.simplified("full"))
        return self._announce(time, scored.plain, self._chance(scored, triad) if scored.is_band else _PLAIN_CONFIDENCE)

    def _scores(self, scored: ScoredStep, triad: int) -> np.ndarray:
        """Return the log odds of a triad's names, as (quality, semitones from the root to the bass)."""
        kind, root = divmod(triad, 12)
        qualities = np.where(kind == TRIAD_OF, np.log(scored.posteriors.qualities[:, root] + _FLOOR), -np.inf)
        return qualities[:, None] + np.log(scored.posteriors.bass[_ABOVE[root]] + _FLOOR) + self._odds


def _chord_at(place: int, triad: int) -> Chord:
    """Return the name at a place in the flattened scores."""
    quality, bass = divmod(int(place), 12)
    return Chord(triad % 12, QUALITY_NAMES[quality], bass)


def _place_of(chord: Chord) -> int:
    return 12 * QUALITY_NAMES.index(chord.simplified("full").quality) + chord.bass


class LiveLabeller(Labeller):
    def __init__(self, settings: Settings, extended: bool) -> None:
        super().__init__(settings, extended)
        self._previous_s = self._early_s = -math.inf
        self._waiting_since = math.inf
        self._heard_at = [-math.inf] * 12  # when each pitch class last sounded
        self._rival: int | None = None  # a place in the scores
        self._lead = 0.0

    def early(self, scored: ScoredStep) -> Name | None:
        triad = int(scored.posteriors.triads[:-1].argmax())
        name = None
        if scored.plain:
            name = self._plain(scored, scored.time)
        elif triad != self._triad and scored.posteriors.triads[triad] > self._settings.sure and len(scored.sounds) > 2:
            name = self._announce(scored.time, self._first_name(scored, triad), self._chance(scored, triad))
        if name:
            self._early_s = scored.time
        return name

    def settled(self, scored: ScoredStep, triad: int) -> Name | None:
        elapsed_s, self._previous_s = min(scored.time - self._previous_s, _LONGEST_STEP_S), scored.time
        for sound in scored.sounds:
            self._heard_at[sound.pitch % 12] = scored.time
        if scored.time <= self._early_s:
            return None
        if scored.plain:
            return self._plain(scored, scored.time)
        if scored.is_silent:
            return self._announce(scored.time, None, 1.0)
        if triad == self._triad:
            self._waiting_since = math.inf
            return None if triad == NO_CHORD else self._rename(scored, triad, elapsed_s)
        self._waiting_since = min(self._waiting_since, scored.time)
        if not self._is_ripe(scored, triad):
            return None
        chord = None if triad == NO_CHORD else self._first_name(scored, triad)
        return self._announce(scored.time, chord, self._chance(scored, triad))

    def _announce(self, time: float, chord: Chord | None, confidence: float) -> Name | None:
        self._waiting_since, self._rival = math.inf, None
        if not chord and not self._name and time < self._settings.policy.opening_s:
            return None  # the first notes of a broken chord are no news
        return super()._announce(time, chord, confidence)

    def _is_ripe(self, scored: ScoredStep, triad: int) -> bool:
        """A wrong name that is put right a moment later is worse than a late one."""
        is_guess = False
        if triad != NO_CHORD and len({sound.pitch for sound in scored.sounds}) <= 2:
            chord = decode(triad)
            is_guess = any(self._heard_at[note] < scored.time - _HEARD_LATELY_S for note in chord.notes)
        needed = self._settings.enough_unheard if is_guess else self._settings.enough
        return (
            scored.posteriors.triads[triad] >= needed or scored.time - self._waiting_since >= self._settings.patience_s
        )

    def _first_name(self, scored: ScoredStep, triad: int) -> Chord:
        struck = scored.hands.chord
        if struck and triad_code(struck.simplified("full")) == triad:
            return struck
        return _chord_at(int(self._scores(scored, triad).argmax()), triad)

    def _rename(self, scored: ScoredStep, triad: int, elapsed_s: float) -> Name | None:
        """A held triad's quality or bass changes when one rival has gathered a lead."""
        assert self._name and self._name.chord
        scores = self._scores(scored, triad).ravel()
        best, current = int(scores.argmax()), _place_of(self._name.chord)
        if best == current:
            self._rival = None
            return None
        if best != self._rival:
            self._rival, self._lead = best, 0.0
        self._lead += min(scores[best] - scores[current], _LARGEST_LEAD) * elapsed_s
        if self._lead < self._settings.rename_lead:
            return None
        return self._announce(scored.time, _chord_at(best, triad), self._chance(scored, triad))


class OfflineLabeller(Labeller):
    """Chooses each triad's seventh, sixth and bass from all its steps at once.

    A plain chord's name may be dated before the last names, and then replaces them.
    """

    def __init__(self, settings: Settings, extended: bool) -> None:
        super().__init__(settings, extended)
        self._planned: dict[float, Name] = {}  # by the time of the step

    def plan(self, triads: Iterable[tuple[int, list[ScoredStep]]]) -> None:
        """Take the decoder's triads with their steps, before any `settled`."""
        for triad, steps in triads:
            lengths = np.minimum(np.diff([scored.time for scored in steps], append=math.inf), _LONGEST_STEP_S)
            scores = np.array([self._evidence(scored, triad, s) for scored, s in zip(steps, lengths, strict=True)])
            probability = np.average([scored.posteriors.triads[triad] for scored in steps], weights=lengths)
            parts = np.average([distinct_parts(scored.sounds) for scored in steps], weights=lengths)
            confidence = self._calibrated(float(probability), float(parts))
            for scored, place in zip(steps, _best_path(scores, self._settings.rename_lead), strict=True):
                self._planned[scored.time] = Name(scored.time, _chord_at(place, triad), confidence)

    def _evidence(self, scored: ScoredStep, triad: int, length_s: float) -> np.ndarray:
        scores = self._scores(scored, triad).ravel()
        if (chord := plain_chord(scored, False)) and triad_code(chord.simplified("full")) == triad:
            return np.where(np.arange(len(scores)) == _place_of(chord), 0, -np.inf)
        return np.where(np.isfinite(scores), np.maximum(scores - scores.max(), -_LARGEST_LEAD), -np.inf) * length_s

    def settled(self, scored: ScoredStep, triad: int) -> Name | None:
        if scored.plain:
            return self._plain(scored, min(scored.time, scored.hands.since))
        if scored.is_silent:
            return self._announce(scored.time, None, 1.0)
        if triad == NO_CHORD:
            return self._announce(scored.time, None, self._chance(scored, NO_CHORD))
        _, chord, confidence = self._planned[scored.time]
        if self._name and self._name.chord and self._name.chord.simplified("full") == chord:
            return None
        struck = scored.hands.chord
        return self._announce(
            scored.time, struck if struck and struck.simplified("full") == chord else chord, confidence
        )


def _best_path(scores: np.ndarray, change_cost: float) -> list[int]:
    """Return the best column for each row, by Viterbi's algorithm."""
    totals = scores.copy()
    for row in range(1, len(totals)):
        totals[row] += np.maximum(totals[row - 1], totals[row - 1].max() - change_cost)
    path = [int(totals[-1].argmax())]
    for before in totals[-2::-1]:
        path.append(path[-1] if before[path[-1]] >= before.max() - change_cost else int(before.argmax()))
    return path[::-1]
