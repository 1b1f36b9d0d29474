"""The form stage's tuned numbers. bench/form.py chooses those in its GRID; the rest is learnt from Billboard."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SectionSettings:
    """Weights and costs in log odds."""

    boundary_bonus: float = 1.0  # for each boundary: more gives shorter sections
    length_weight: float = 0.5  # of the log probability of a section's length
    name_weight: float = 0.1  # of the names' log probabilities, for each second
    order_weight: float = 0.5  # of the log probability that one name follows another
    alike: float = 0.5  # the mean probability above which two groups of sections share a letter
    verse_bonus: float = 0.7
    bridge_bonus: float = 0.0
    solo_cost: float = 0.0


@dataclass(frozen=True)
class RepeatSettings:
    pass


SECTIONS, REPEATS = SectionSettings(), RepeatSettings()
