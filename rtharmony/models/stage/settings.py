"""Every weight and threshold of `stage`, with its reason. Times are in frames of 49 ms.

Those that bench/fit.py lists come from its search.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...decoding.confidence import Calibration
from ...decoding.policy import Policy
from ...decoding.pruning import Pruning
from ...features.breaks import Breaks
from ...features.engine import SILENCE
from ...theory.chords import QUALITIES, TRIADS
from ..key.settings import OFFLINE_KEY_SETTINGS, KeySettings


@dataclass(frozen=True)
class SeventhSettings:
    """The prior odds of a seventh follow the share of minor and major sevenths in the music so far.

    Dominant sevenths are not counted, because a bluesy voice can feign them. `even_share` and the powers come from a
    logistic regression on labelled chords of pop, jazz and soloists.
    """

    even_share: float = 0.17  # where a seventh is as likely as its triad
    dominant_power: float = 1.3  # of the share's odds, for a dominant seventh
    other_power: float = 0.45  # and for any other seventh or sixth
    span: float = 1600  # over which the share is taken
    usual_share: float = 0.0621
    usual_frames: float = 54.4  # the usual share counts as much as these
    # A soloist, of whose chords the network is nearly always sure, means every seventh.
    clarity: tuple[float, float] = (0.91, 0.96)  # the best chord's mean probability where low odds rise to even ones
    clarity_span: float = 196


@dataclass(frozen=True)
class ClassPriors:
    """Priors that multiply the network's probabilities: our band plays rare chords more often than real ones do."""

    rare_triad: float = 0.23  # dim, aug, sus2 or sus4 against major or minor
    sevenths: SeventhSettings = SeventhSettings()
    other_bass: float = 0.181  # a bass that is no note of the triad
    floor: float = 1e-6  # the least probability of a triad, so that no single frame can rule one out

    def of_triads(self) -> np.ndarray:
        return np.array([1 if name in ("maj", "min") else self.rare_triad for name in TRIADS], np.float32)

    def of_basses(self) -> np.ndarray:
        """Return (triads, semitones above the root)."""
        table = np.full((len(TRIADS), 12), self.other_bass, np.float32)
        for row, triad in zip(table, TRIADS, strict=True):
            row[list(QUALITIES[triad].intervals)] = 1
        return table


@dataclass(frozen=True)
class SilenceSettings:
    """The network holds a chord through rests of several seconds, but a player who stops expects it to end."""

    longest: int = 20  # a second
    silence: float = SILENCE  # a hop's RMS
    quiet: float = 0.06  # a short window with no band above this is 24 dB below the recent peak
    silent_bonus: float = 30.0  # added to no chord's logit: silence leaves no doubt
    quiet_bonus: float = 6.0  # a clear chord can outvote this


@dataclass(frozen=True)
class RepetitionSettings:
    """Songs repeat themselves, so the chords of the moments that sounded most like this one are a good prior."""

    span: int = 2048  # how far back to look: 100 s reaches the last verse. A multiple of 64
    shortest_lag: int = 32  # anything nearer is the same chord, not a repeat. A multiple of `stride`
    stride: int = 8  # of every so many neighbouring lags, only the best can be a match
    matches: int = 16  # the most that count
    search_every: int = 4  # a match still holds a few frames later, and searching is slow
    context: float = 32.8  # how much of what went before must match
    chance_similarity: float = 0.331  # a match this good counts as much as the song's usual chords; 1 is a perfect one
    sharpness: float = 12.3  # the gain in a match's log weight for each unit of similarity
    weight: float = 1.38  # of log(expected probability + floor), for each triad
    floor: float = 0.158  # so that a chord that is new to the song is held back only so far
    # Live, the prior is trusted only as far as it has predicted the last changes: a drill has no pattern to learn.
    sure: float = 0.763  # the probability in hindsight that makes a change
    hit_rate_changes: float = 17.4
    first_hit_rate: float = 0.151
    full_hit_rate: float = 0.31  # the mean probability given to each new root that earns full trust
    trust_power: float = 1.71  # below that, trust falls as this power of the hit rate
    later_share: float = 0.5  # offline, the share of the prior that comes from later repeats


@dataclass(frozen=True)
class ExtensionSettings:
    """A held triad's quality or bass changes when a rival has gathered a lead, frame by frame, in log odds."""

    lead: float = 7.89
    drift: float = 0.28  # taken off each frame's gain, so that a rival that is barely ahead never gets there
    largest_step: float = 1.04  # so that one odd note cannot rename a chord
    opening: int = 6  # the first name weighs this many frames more; offline, a rival that leads within them replaces it


@dataclass(frozen=True)
class Settings:
    """Weights and costs in log score, against the network's log probabilities for one frame."""

    change_cost: float = 0  # for any change of chord, on top of the grammar's, which is about 2 for a common one
    grammar_weight: float = 0.836
    calibration: Calibration = Calibration(0.72, 0.13)  # of the triad's probability
    breaks: Breaks = Breaks()
    repetition: RepetitionSettings = RepetitionSettings()
    key: KeySettings = KeySettings(head_weight=0.593, floor=0.0382, warmup_s=0.918)
    priors: ClassPriors = ClassPriors()
    # A soloist's seventh often sounds a moment after the triad. This share of the chance of a wrong first name counts
    # against announcing the triad early.
    patience: float = 0.59
    silence: SilenceSettings = SilenceSettings()
    extensions: ExtensionSettings = ExtensionSettings()
    policy: Policy = key.policy(
        Policy(margin=1.16, sure=-0.233, likely=-0.755, min_duration_penalty=43.6, min_duration_s=0.424)
    )
    # A key that lags by more than the cost of entering it can as well be entered again, so the beam is just wider.
    pruning: Pruning = Pruning(
        beam=key.modulation_cost + 2.5, key_beam=7, modulation_beam=0.5, chord_beam=4, max_active=160
    )


LIVE = Settings()
OFFLINE = Settings(
    calibration=Calibration(1.12, -0.71),
    change_cost=2,
    key=OFFLINE_KEY_SETTINGS,
    # Here a modulation costs so much that every key stays a rival. Those far behind keep few hypotheses.
    pruning=replace(LIVE.pruning, beam=math.inf, lagging=20, lagging_beam=1),
)
