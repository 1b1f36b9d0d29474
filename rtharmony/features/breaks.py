"""The signs that one song has given way to another, with their thresholds. Times are in seconds."""

from dataclasses import dataclass

PAUSED, RETUNED = 1, 2  # the values of `Frames.breaks`, besides 0


@dataclass(frozen=True)
class Breaks:
    # A pause lets go of the tuning and the key. A stop within a song is seldom this long and this quiet.
    pause_s: float = 2.0
    pause_db: float = -26.0  # against the music before it
    loudness_s: float = 0.5  # the music's level is averaged over this long, so that one bang does not set it
    fall_db_per_s: float = 1.0  # how fast that level is forgotten: slower than a fade-out

    # A quick tuning estimate that stays away from the slow one replaces it. A singer strays, but not for so long.
    quick_tuning_s: float = 0.7
    retuned_cents: float = 15.0
    retuned_s: float = 1.5
    least_clarity: float = 0.08  # of the quick estimate: 0.5 for a clean guitar, 0.1 for a band, 0 for noise

    # The spectrum's shape and level are compared with how they were a moment ago, and with how much they varied.
    quick_sound_s: float = 1.7
    slow_sound_s: float = 12.0
    moment_s: float = 2.5
    least_variance: float = 0.01  # of a log amplitude, so that a drone does not make every flutter a jump
    jump: float = 2.4  # in standard deviations: this finds about half of all joins, and a false one in two minutes
    settle_s: float = 8.0  # no second jump comes sooner
    learning_s: float = 25.0  # and no first one before the usual variation is known
