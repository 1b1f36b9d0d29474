"""A semi-Markov decoder, which joins the bar network's predictions to the usual lengths and order of sections."""

import numpy as np

from ..models.store import Parameters
from .network import NAMES, Predictions
from .settings import SectionSettings

# The table of lengths has a column for each of these, in seconds, and a row for each name.
LENGTHS_S = np.geomspace(1, 256, 25)
ENDS = len(NAMES)  # in the table of order, the row of the song's start and the column of its end


def decode(said: Predictions, edges: np.ndarray, priors: Parameters, settings: SectionSettings) -> np.ndarray:
    """Return the bar lines of the best series of named sections, from 0 to the number of bars."""
    lengths = settings.length_weight * priors.floats("lengths", len(NAMES), len(LENGTHS_S))
    order = settings.order_weight * priors.floats("order", ENDS + 1, ENDS + 1)
    count, names = len(edges) - 1, np.arange(len(NAMES))
    named = np.cumsum(np.vstack([0 * names, settings.name_weight * np.diff(edges)[:, None] * said.names]), axis=0)
    entering = np.zeros((count + 1, ENDS + 1))  # the best score at each line, for each name that may begin there
    before, began = np.zeros((count + 1, ENDS + 1), int), np.zeros((count + 1, len(NAMES)), int)
    entering[0] = order[ENDS]
    for end in range(1, count + 1):
        seconds = edges[end] - edges[:end]
        scores = entering[:end, :ENDS] + named[end] - named[:end]
        scores += np.column_stack([np.interp(seconds, LENGTHS_S, row) for row in lengths])
        if end > 1:
            scores[-1] = -np.inf  # only an intro may be a single bar
        began[end] = scores.argmax(axis=0)
        onwards = scores[began[end], names][:, None] + order[:ENDS]
        before[end], entering[end] = onwards.argmax(axis=0), onwards.max(axis=0)
        if end < count:
            entering[end] += said.boundaries[end] + settings.boundary_bonus
    lines, name = [count], ENDS
    while lines[-1]:
        name = before[lines[-1], name]
        lines.append(int(began[lines[-1], name]))
    return np.array(lines[::-1])
