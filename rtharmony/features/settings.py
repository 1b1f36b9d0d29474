"""The engine's tuning estimate and its level normalisation. The networks were trained behind these values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TuningSettings:
    """Weights are lengths of a phasor, to which a frame of clean guitar adds about 0.5."""

    memory_s: float = 15.0  # the time constant of the estimate
    first_weight: float = 0.5  # of the given A, at the start
    lasting_weight: float = 0.3  # this much of it never fades, so that noise reads as in tune
    near_edge_cents: float = 40.0  # from here on, the estimate stays on its side of the quarter tone
    past_edge_cents: float = 53.0  # and from here on, it overshoots
    patience_cent_s: float = 2.0  # the overshoot, summed over time, at which it wraps to the other side
    # How far the key can move that edge. Inwards it is less, so that music 45 cents off keeps its side in any key.
    inward_cents: float = 4.0
    outward_cents: float = 7.0


@dataclass(frozen=True)
class LevelSettings:
    """The bands are divided by a slow peak that follows the music. A fast peak lets it drop after a bang."""

    slow_s: float = 3.0  # the peaks' time constants
    fast_s: float = 0.15
    bang_db: float = 40.0  # the slow peak is never further than this above the fast one
    floor_db: float = -100.0  # nor below this, against full scale


TUNING, LEVEL = TuningSettings(), LevelSettings()
