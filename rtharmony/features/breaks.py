"""The signs that one song has given way to another, with their thresholds. Times are in seconds."""

from dataclasses import dataclass

PAUSED, RETUNED = 1, 2  # the values of `Frames.breaks`, besides 0


@dataclass(frozen=True)
class Breaks:
    # A pause lets go of the tuning and the key. A stop within a song is seldom this long and this quiet.
    pause_s: float = 2.0
    pause_db: float = -26.0  # against the music before it
    pause_no_chord: float = 0.5  # the probability of no chord below which it is only a quiet passage
    loudness_s: float = 0.5  # the music's level is averaged over this long, so that one bang does not set it
    fall_db_per_s: float = 1.0  # how fast that level is forgotten: slower than a fade-out

    # A quick tuning estimate that stays away from the slow one replaces it. A singer strays, but not for so long.
    quick_tuning_s: float = 0.7
    retuned_cents: float = 15.0
    retuned_s: float = 1.5
    least_clarity: float = 0.08  # of the quick estimate: 0.5 for a clean guitar, 0.1 for a band, 0 for noise

    # Novelty is how far the last 2.5 s lie from the most similar earlier ones, in the floor of their spectrum.
    moment_steps: int = 5  # of half a second, averaged into one moment
    past_s: float = 40.0  # a chorus that returns is not new, but the song before the last one is
    learning_s: float = 12.0  # until then, everything would be new
    faintest: float = 0.008  # of the recent peak: a floor below this is only the room's noise
    floor_spread: float = 0.18  # the usual deviation within a song, of a log amplitude
    jump: float = 1.75  # the novelty that the key scorer's network is told of
