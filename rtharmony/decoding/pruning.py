"""How widely the decoder searches."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Pruning:
    """All widths are in log score. The defaults prune nothing."""

    beam: float = inf  # below the best hypothesis
    key_beam: float = inf  # below the best in the same key
    modulation_beam: float = inf  # below the best hypothesis, for one to try other keys
    chord_beam: float = inf  # below this frame's best chord score, for a chord to be entered
    max_active: int = 65535  # histogram pruning: how many hypotheses survive a frame
    lagging: float = inf  # a key this far behind the best will not decide a chord soon
    lagging_beam: float = inf  # so it gets this in place of `key_beam`
