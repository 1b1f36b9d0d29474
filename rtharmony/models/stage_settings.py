"""Every weight and threshold of `stage`, with its reason. Times are in frames of 49 ms."""

from dataclasses import dataclass, replace

import numpy as np

from ..decoding.policy import Policy
from ..decoding.pruning import Pruning
from ..features.engine import SILENCE
from ..theory.chords import QUALITIES, TRIADS


@dataclass(frozen=True)
class Odds:
    """Priors that multiply the network's probabilities: our band plays rare chords more often than real ones do."""

    rare_triad: float = 0.45  # dim, aug, sus2 or sus4 against major or minor
    no_chord: float = 2.0
    extension: float = 0.5  # a seventh or sixth against the plain triad
    inversion: float = 1.0  # the third or fifth in the bass against the root
    other_bass: float = 0.15
    floor: float = 1e-6  # the least probability of a triad, so that no single frame can rule one out

    def of_triads(self) -> np.ndarray:
        return np.array([1 if name in ("maj", "min") else self.rare_triad for name in TRIADS], np.float32)

    def of_qualities(self) -> np.ndarray:
        return np.array([1 if name in TRIADS else self.extension for name in QUALITIES], np.float32)

    def of_basses(self) -> np.ndarray:
        """Return (triads, semitones above the root)."""
        table = np.full((len(TRIADS), 12), self.other_bass, np.float32)
        for row, triad in zip(table, TRIADS, strict=True):
            row[list(QUALITIES[triad].intervals)] = 1, self.inversion, self.inversion
        return table


@dataclass(frozen=True)
class Resting:
    """The network holds a chord through rests of several seconds, but a player who stops expects it to end."""

    longest: int = 20  # a second
    silence: float = SILENCE  # a hop's RMS
    quiet: float = 0.06  # a short window with no band above this is 24 dB below the recent peak
    silent_bonus: float = 30.0  # added to no chord's logit: silence leaves no doubt
    quiet_bonus: float = 6.0  # a clear chord can outvote this


@dataclass(frozen=True)
class Naming:
    """A held triad's quality or bass changes when a rival has gathered a lead, frame by frame, in log odds."""

    lead: float = 12.0
    drift: float = 0.3  # taken off each frame's gain, so that a rival that is barely ahead never gets there
    largest_step: float = 2.0  # so that one odd note cannot rename a chord
    opening: int = 6  # the first name weighs this many frames more; offline, a rival that leads within them replaces it


@dataclass(frozen=True)
class Settings:
    """Weights and costs in log score, against the network's log probabilities for one frame."""

    change_cost: float = 0.5  # for any change of chord
    grammar_weight: float = 0.5
    order: int = 3  # of the grammar: 2 or 3
    key_weight: float = 0.1  # of the network's key scores
    dwell_weight: float = 0.12  # of a chord's log probability in the key, for each frame that it is held
    modulation_cost: float = 55.0
    distant_modulation_cost: float = 29.0
    nearby_distance: float = 10  # by Lerdahl; a nearby key is the likelier mistake, so it must prove itself for longer
    doubt: float = 0.5  # how much an unsure seventh, sixth or bass holds back an early announcement
    confidence_slope: float = 0.63  # confidence is logistic(slope * log-odds of the triad + offset)
    confidence_offset: float = 0.05
    odds: Odds = Odds()
    rests: Resting = Resting()
    naming: Naming = Naming()
    policy: Policy = Policy(margin=2.0, key_margin=8.0, first_key_margin=6.0, sure=-0.28)
    pruning: Pruning = Pruning(beam=80, key_beam=7, modulation_beam=2, chord_beam=4, max_active=48)


LIVE = Settings()
OFFLINE = Settings(
    pruning=replace(LIVE.pruning, max_active=128),
    distant_modulation_cost=40,
    change_cost=2,
    grammar_weight=0.8,
    key_weight=0.03,
    dwell_weight=0.06,
    modulation_cost=40,
)
