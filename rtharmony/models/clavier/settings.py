"""Every weight and threshold of `clavier`, with its reason. They were chosen on held-out songs and the sequencer."""

from dataclasses import dataclass, replace

from ...decoding.confidence import Calibration
from ...decoding.policy import Policy
from ...decoding.pruning import Pruning
from ..key.settings import OFFLINE_KEY_SETTINGS, KeySettings


@dataclass(frozen=True)
class Repeats:
    """How a whole file's passages lean on their other playings."""

    reach_s: float = 4.0  # passages are compared over this much on either side
    least_similarity: float = 0.6  # a correlation; a match counts from here up to 1
    weight: float = 1.0  # the power of the prior, where there is a full match
    floor: float = 0.1  # so that a clear chord can differ from its repeats


@dataclass(frozen=True)
class Settings:
    """Weights and costs in log score, against the network's log probabilities for one step."""

    change_cost: float = 0.3  # for any change of chord
    grammar_weight: float = 0.15  # the network has learnt most of what the grammar knows
    rare_triad: float = 0.1  # the odds on dim, aug, sus2 and sus4, which the sequencer plays more often than people do
    no_chord: float = 1.0  # likewise
    agreement: float = 0.5  # in busy playing, the probability at which the network is taken to hear a plain chord
    sure: float = 0.95  # a first pass that gives a triad this much announces it at once
    enough: float = 0.5  # live, a new triad waits until it has this much
    enough_unheard: float = 0.9  # or this, if it is a guess from notes that have come one at a time
    patience_s: float = 0.7  # but no longer than this
    rename_lead: float = 1.2  # in log odds times seconds: what a rival seventh, sixth or bass must gather
    extension: float = 0.5  # the odds on a seventh or sixth against the plain triad
    foreign_bass: float = 0.05  # the odds on a bass that is no note of the chord: most are passing
    calibration: Calibration = Calibration(0.79, 0.39)  # of the network's probability of a triad
    confidence_per_part: float = -0.35  # in log odds: the network is too sure of a full band's chords
    repeats: Repeats = Repeats()
    key: KeySettings = KeySettings(calibration=Calibration(0.52, 0.72))
    policy: Policy = key.policy(Policy(margin=0.3))
    pruning: Pruning = Pruning(key_beam=7, modulation_beam=0.5, chord_beam=5, max_active=160)


LIVE = Settings()
OFFLINE = Settings(
    change_cost=1.0,
    rename_lead=1.0,
    extension=0.7,
    calibration=Calibration(0.61, 0.24),
    key=replace(OFFLINE_KEY_SETTINGS, calibration=Calibration(0.32, 0)),
)
