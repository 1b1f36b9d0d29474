"""The prediction network's input, for any moments of a song. ext/form/cues.pyx works it out.

Nothing in it reads past a moment, or depends on the key. A *match* is an earlier step whose past is like that of the
moment. It votes for the change that followed it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._ext.form.cues import read_cues
from .history import NONE, Steps

WAITS = 32  # a change is 1 to so many steps away; the last stands for any longer wait too
CHORD_TABLES, WAIT_TABLES, TABLE_ROWS = 8, 3, 50
NOTES = np.array([np.isin((np.arange(12) - code) % 12, (0, 4 - code // 12, 7)) for code in range(NONE + 1)], np.float32)
NOTES[NONE] = 0


class Cues(NamedTuple):
    """Each array has a row for each moment."""

    matches: np.ndarray  # (40, values), the best first
    voted_chords: np.ndarray  # (40,): NONE where there are too few matches
    voted_waits: np.ndarray  # (40,): from 0 for the next step
    voted_steps: np.ndarray  # (40,): where each change that is voted for came
    context: np.ndarray  # (values,)
    passage: np.ndarray  # (values,): the last chords and the key, as seen from the present root
    intervals: np.ndarray  # (24,): each chord's code as seen from that root
    chords: np.ndarray  # (24, values)
    chord_rows: np.ndarray  # (24, CHORD_TABLES): a row in each table of embeddings
    waits: np.ndarray  # (WAITS, values)
    wait_rows: np.ndarray  # (WAITS, WAIT_TABLES)


def cues_at(steps: Steps, nows: Sequence[int] | np.ndarray) -> Cues:
    return Cues._make(read_cues(steps, nows))
