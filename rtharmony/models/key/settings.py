"""Every weight and threshold of the key scorer, with its reason."""

from dataclasses import dataclass, replace

import numpy as np

from ...decoding.confidence import Calibration
from ...decoding.policy import Policy
from ...theory.keys import KEYS
from ...theory.lerdahl import regional_distances


@dataclass(frozen=True)
class SongChangeSettings:
    """A new sound may be a new song or only a bridge. So a second filter starts afresh, and the two are compared."""

    least_novelty: float = 1.6  # that starts a test; features/breaks.py has the scale
    even_novelty: float = 1.9  # where a new song is as likely as not, before its key is heard
    novelty_power: float = 4.0  # the odds rise as this power of the novelty
    greatest_novelty: float = 7.0
    doubt: float = 0.055  # the chance that the old key was wrong, which limits how much another key proves
    recent_steps: int = 6  # of half a second: a new sound is noticed about this long after the old song's last step
    replayed_steps: int = 4  # of those, the new song's
    accepted: float = 0.5  # the probability of a new song at which the second filter replaces the first
    shortest_s: float = 8.0  # no second test starts sooner
    longest_s: float = 60.0  # then the likelier filter goes on alone


@dataclass(frozen=True)
class KeySettings:
    """The scorer has already weighed the past, so the decoder only has to keep a close race from flickering."""

    # The key head multiplies the network's probabilities, so that either can rule a key out. It knows riffs better.
    head_weight: float = 0.65
    head_floor: float = 0.01
    # Live, so does a power of the share of the song so far that was in each key: a bridge seldom changes the key.
    history_weight: float = 1.6
    history_floor: float = 0.02
    history_s: float = 150.0  # over which that share is taken
    song_change: SongChangeSettings = SongChangeSettings()
    weight_per_s: float = 18.0  # of log(probability + floor): enough to drown what the chords' grammar says of keys
    floor: float = 0.04  # so that a key must be likely, and not only likelier than a very unlikely one
    modulation_cost: float = 520.0
    # A nearby key is the likelier mistake, so it must prove itself for longer. A distant one costs less, but more
    # than the margin: the old key could otherwise come back too cheaply ever to fall that far behind.
    distant_cost: float = 100.0
    margin: float = 72.0  # the lead over the announced key that a new one needs
    first_margin: float = 90.0  # and over all others, for the first
    first_warmup_s: float = 1.4  # of harmony, before the first key is named
    delay_s: float = 3.5  # by which the scores trail the music
    far_fifths: int = 3  # steps on the circle of fifths, from which a key is seldom mistaken for another
    nearby_distance: float = 10  # by Lerdahl
    # At the start, and after any sign of a new song, the key is likelier to change: evidence then counts for more.
    change_boost: float = 5.0  # so many times more at first
    change_boost_s: float = 11.0  # the time in which that falls to a third
    boosting_novelty: tuple[float, float] = (1.8, 3.0)  # where it starts to be such a sign, and is one in full
    warmup_s: float = 2.0  # after a pause, the old scores stand until this much harmony has been heard
    calibration: Calibration = Calibration(0.27, -0.53)  # a key that has only just won is often a passing one

    def policy(self, chords: Policy) -> Policy:
        """Add the keys' part to a policy for chords."""
        return replace(
            chords,
            key_margin=self.margin,
            first_key_margin=self.first_margin,
            key_warmup_s=self.first_warmup_s,
            key_delay_s=self.delay_s,
        )

    def history_matrix(self) -> np.ndarray:
        """Return 1 where time in one key counts as time at home in another: itself, and those so far away that they
        are seldom a mistake."""
        fifths = np.array([key.fifths for key in KEYS])
        far = (abs((fifths[:, None] - fifths + 6) % 12 - 6) >= self.far_fifths) & (
            regional_distances() > self.nearby_distance
        )
        return (np.eye(24) + far).astype(np.float32)

    def modulation(self) -> np.ndarray:
        """Return the grammar's table."""
        costs = np.where(regional_distances() > self.nearby_distance, self.distant_cost, self.modulation_cost)
        return np.where(np.eye(24), 0, -costs)[:, :, None, None]


OFFLINE_KEY_SETTINGS = KeySettings(
    head_weight=1.2,
    weight_per_s=12,
    floor=0.005,
    modulation_cost=680,
    distant_cost=480,
    calibration=Calibration(0.44, -0.05),
)
