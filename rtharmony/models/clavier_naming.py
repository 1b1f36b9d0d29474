"""From the decoder's triads and the plain chords to the names that `clavier` announces."""

import math
from typing import NamedTuple

import numpy as np

from ..theory.chords import QUALITIES, QUALITY_NAMES, TRIADS, Chord
from ..theory.encoding import NO_CHORD, decode, triad_code
from .clavier_hearing import CHORDS, TRIAD_OF, Heard
from .clavier_settings import Settings

_PLAIN_CONFIDENCE = 0.97
_LARGEST_LEAD = 3.0  # in log odds at one step, so that one odd note cannot rename a chord
_LONGEST_STEP_S = 0.4
_OPENING_S = 0.4  # in a whole file, a rival that leads this early takes the first name's place
_HEARD_LATELY_S = 1.1
_FLOOR = 1e-9
_ABOVE = (np.arange(12)[:, None] + np.arange(12)) % 12  # the pitch classes, counted from each root


class Name(NamedTuple):
    time: float
    chord: Chord | None
    confidence: float


def plain_chord(heard: Heard, extended: bool) -> Chord | None:
    """Where the vocabulary has no power chord, the network chooses its third."""
    chord = heard.plain
    if chord and chord.quality == "5" and not extended:
        major, minor = heard.opinion.triads[[chord.root, 12 + chord.root]]
        return Chord(chord.root, "maj" if major >= minor else "min")
    return chord


def triad_probabilities(heard: Heard) -> np.ndarray:
    """Return the network's, unless the rules are certain."""
    chord = plain_chord(heard, extended=False)
    if not chord and not heard.is_silent:
        return heard.opinion.triads
    certain = np.zeros(CHORDS)
    certain[triad_code(chord.simplified("full")) if chord else NO_CHORD] = 1
    return certain


class Namer:
    """Follows one stream's steps in the order in which they are decided.

    Offline, a name may be dated before the last ones, and then replaces them.
    """

    def __init__(self, settings: Settings, extended: bool, offline: bool) -> None:
        self._settings, self._extended, self._offline = settings, extended, offline
        self._odds = np.log([1 if name in TRIADS else settings.extension for name in QUALITY_NAMES])
        self._bass_odds = {
            name: np.where(np.isin(range(12), quality.intervals), 1, settings.foreign_bass)
            for name, quality in QUALITIES.items()
        }
        self._name: Name | None = None
        self._previous_s = self._early_s = -math.inf
        self._waiting_since = math.inf
        self._heard_at = [-math.inf] * 12  # when each pitch class last sounded
        self._rival: Chord | None = None
        self._rival_since = self._lead = 0.0

    def early(self, heard: Heard) -> Name | None:
        """Return a name that need not wait for the decoder."""
        triad = int(heard.opinion.triads[:-1].argmax())
        name = None
        if heard.plain:
            name = self._plain(heard)
        elif triad != self._triad and heard.opinion.triads[triad] > self._settings.sure and len(heard.sounds) > 2:
            name = self._announce(heard.time, self._first_name(heard, triad), heard.opinion.triads[triad])
        if name:
            self._early_s = heard.time
        return name

    def settled(self, heard: Heard, triad: int) -> Name | None:
        """Return a new name, if any, given the decoder's triad at this step."""
        elapsed_s, self._previous_s = min(heard.time - self._previous_s, _LONGEST_STEP_S), heard.time
        for sound in heard.sounds:
            self._heard_at[sound.pitch % 12] = heard.time
        if heard.time <= self._early_s:
            return None
        if heard.plain:
            return self._plain(heard)
        if heard.is_silent:
            return self._announce(heard.time, None, 1.0)
        if triad == self._triad:
            self._waiting_since = math.inf
            return None if triad == NO_CHORD else self._rename(heard, triad, elapsed_s)
        self._waiting_since = min(self._waiting_since, heard.time)
        if not self._offline and not self._is_ripe(heard, triad):
            return None
        chord = None if triad == NO_CHORD else self._first_name(heard, triad)
        return self._announce(heard.time, chord, heard.opinion.triads[triad])

    @property
    def _triad(self) -> int:
        return triad_code(self._name.chord.simplified("full")) if self._name and self._name.chord else NO_CHORD

    def _announce(self, time: float, chord: Chord | None, confidence: float) -> Name | None:
        self._waiting_since, self._rival = math.inf, None
        if self._name and self._name.chord == chord:
            return None
        if not chord and not self._name and not self._offline and time < self._settings.policy.opening_s:
            return None  # the first notes of a broken chord are no news
        self._name = Name(time, chord, float(confidence))
        return self._name

    def _plain(self, heard: Heard) -> Name | None:
        assert heard.plain
        if heard.plain.quality == "5" and not self._extended:
            if self._triad in (heard.plain.root, 12 + heard.plain.root):
                return None  # the third that it has been given stays
            chord = plain_chord(heard, False)
            major, minor = heard.opinion.triads[[heard.plain.root, 12 + heard.plain.root]] + _FLOOR
            return self._announce(heard.time, chord, _PLAIN_CONFIDENCE * max(major, minor) / (major + minor))
        time = min(heard.time, heard.hands.since) if self._offline else heard.time
        return self._announce(time, heard.plain, _PLAIN_CONFIDENCE)

    def _is_ripe(self, heard: Heard, triad: int) -> bool:
        """A wrong name that is put right a moment later is worse than a late one."""
        is_guess = False
        if triad != NO_CHORD and len({sound.pitch for sound in heard.sounds}) <= 2:
            chord = decode(triad)
            is_guess = any(self._heard_at[note] < heard.time - _HEARD_LATELY_S for note in chord.notes)
        needed = self._settings.enough_unheard if is_guess else self._settings.enough
        return heard.opinion.triads[triad] >= needed or heard.time - self._waiting_since >= self._settings.patience_s

    def _first_name(self, heard: Heard, triad: int) -> Chord:
        struck = heard.hands.chord
        return struck if struck and triad_code(struck.simplified("full")) == triad else self._best(heard, triad)[0]

    def _best(self, heard: Heard, triad: int) -> tuple[Chord, np.ndarray, np.ndarray]:
        """Return a triad's likeliest quality and bass, and the log odds of each quality and each bass note."""
        kind, root = divmod(triad, 12)
        qualities = np.where(kind == TRIAD_OF, np.log(heard.opinion.qualities[:, root] + _FLOOR) + self._odds, -np.inf)
        quality = QUALITY_NAMES[qualities.argmax()]
        basses = np.log(heard.opinion.bass[_ABOVE[root]] * self._bass_odds[quality] + _FLOOR)
        return Chord(root, quality, int(basses.argmax())), qualities, basses

    def _rename(self, heard: Heard, triad: int, elapsed_s: float) -> Name | None:
        """A held triad's quality or bass changes when one rival has gathered a lead."""
        assert self._name and self._name.chord
        current = self._name.chord.simplified("full")
        best, qualities, basses = self._best(heard, triad)
        if best == current:
            self._rival = None
            return None
        if best != self._rival:
            self._rival, self._rival_since, self._lead = best, heard.time, 0.0
        gain = qualities.max() - qualities[QUALITY_NAMES.index(current.quality)] + basses.max() - basses[current.bass]
        self._lead += min(gain, _LARGEST_LEAD) * elapsed_s
        if self._lead < self._settings.rename_lead:
            return None
        time = heard.time
        if self._offline:
            time = self._name.time if self._rival_since - self._name.time < _OPENING_S else self._rival_since
        return self._announce(time, best, heard.opinion.triads[triad])
