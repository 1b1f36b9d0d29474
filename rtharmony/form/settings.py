"""The form stage's tuned numbers. bench/form.py tries the main ones on albums that did not choose them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SectionSettings:
    """Weights and costs in log odds, against the networks' own."""

    boundary_bonus: float = 1.0  # for each boundary: more gives shorter sections
    length_weight: float = 0.5  # of the log probability of a section's length
    name_weight: float = 0.1  # of the names' log probabilities, for each second
    order_weight: float = 0.5  # of the log probability that one name follows another
    lining_up: float = 8.0  # for a boundary at which a section starts, or ends, just as its like sections do
    alike: float = 0.35  # the mean probability above which two groups of sections share a letter
    least_harmony: float = 0.6  # sections that share less of their chords are unlike, however alike they sound
    least_copy: float = 0.85  # a lone section with so much of a group's chords, bar for bar, gets the group's letter
    least_copy_bars: int = 6  # shorter ones are often the same by chance
    chorus_cost: float = 1.0  # nearly every Billboard song has a chorus, which makes the network too ready to hear one
    second_verse_cost: float = 1.0  # for calling a second letter a verse, or a chorus


@dataclass(frozen=True)
class RepeatSettings:
    """Weights in log probability for each second, and costs in the same unit."""

    least_alike: float = 0.6  # the mean cosine of two sections' evidence, below which they do not pool it
    shared_bonus: float = 2.0  # for the triad that the repeats share: a section's own must beat it by this much
    template_weight: float = 6.0  # of the cosine between a step's chroma and a triad's mean chroma in the song
    prior_weight: float = 0.15  # of the log of a triad's share of the song
    vote_weight: float = 4.0  # of the share of the repeats that heard a seventh or a bass
    least_beat_confidence: float = 0.7  # where the median of the nearby beats' is lower, the playing is in free time
    bar_line_cost: float = 0.1  # of a change of chord there
    beat_cost: float = 1.0
    off_beat_cost: float = 1.5


SECTIONS, REPEATS = SectionSettings(), RepeatSettings()
