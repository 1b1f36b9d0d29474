"""From the network's predictions to sections: a semi-Markov decoder for the boundaries, then letters and names."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..models.store import Parameters
from .network import NAMES, Predictions, probability
from .settings import SectionSettings

# The table of lengths has a column for each of these, in seconds, and a row for each name.
LENGTHS_S = np.geomspace(1, 256, 25)
ENDS = len(NAMES)  # in the table of order, the row of the song's start and the column of its end


class Segment(NamedTuple):
    first: int  # bar
    end: int
    group: int  # the same for like sections, and counted from 0 in order of appearance
    name: str
    confidence: float


def decode(said: Predictions, edges: np.ndarray, priors: Parameters, settings: SectionSettings) -> list[Segment]:
    lengths, order = priors.floats("lengths", len(NAMES), len(LENGTHS_S)), priors.floats("order", ENDS + 1, ENDS + 1)
    bonus = {
        "verse": settings.verse_bonus,
        "bridge": settings.bridge_bonus,
        "solo": -settings.solo_cost,
        "": -settings.solo_cost,
    }
    said = said._replace(names=said.names + [bonus.get(name, 0) for name in NAMES])
    lines = _best_lines(said, edges, settings.length_weight * lengths, settings.order_weight * order, settings)
    spans = [slice(first, end) for first, end in pairwise(lines)]
    groups = _groups(said.alike, spans, settings.alike)
    names = _names(np.array([np.exp(said.names[span]).mean(axis=0) for span in spans]), groups)
    sureness = [1.0, *probability(said.boundaries[lines[1:-1]]).tolist()]
    return [Segment(span.start, span.stop, *rest) for span, *rest in zip(spans, groups, names, sureness, strict=True)]


def _best_lines(
    said: Predictions, edges: np.ndarray, lengths: np.ndarray, order: np.ndarray, settings: SectionSettings
) -> list[int]:
    """Return the bar lines of the best series of named sections, from 0 to the number of bars."""
    count, names = len(edges) - 1, np.arange(len(NAMES))
    named = np.cumsum(np.vstack([0 * names, settings.name_weight * np.diff(edges)[:, None] * said.names]), axis=0)
    entering = np.zeros((count + 1, ENDS + 1))  # the best score at each line, for each name that may begin there
    before, began = np.zeros((count + 1, ENDS + 1), int), np.zeros((count + 1, len(NAMES)), int)
    entering[0] = order[ENDS]
    for end in range(1, count + 1):
        seconds = edges[end] - edges[:end]
        scores = entering[:end, :ENDS] + named[end] - named[:end]
        scores += np.column_stack([np.interp(seconds, LENGTHS_S, row) for row in lengths])
        began[end] = scores.argmax(axis=0)
        onwards = scores[began[end], names][:, None] + order[:ENDS]
        before[end], entering[end] = onwards.argmax(axis=0), onwards.max(axis=0)
        if end < count:
            entering[end] += said.boundaries[end] + settings.boundary_bonus
    lines, name = [count], ENDS
    while lines[-1]:
        name = before[lines[-1], name]
        lines.append(int(began[lines[-1], name]))
    return lines[::-1]


def _groups(alike: np.ndarray, spans: list[slice], least: float) -> list[int]:
    """Cluster the sections by average linkage."""
    starts = [span.start for span in spans]
    totals = np.add.reduceat(np.add.reduceat(alike, starts, axis=0), starts, axis=1).astype(float)
    sizes, groups = np.diff(starts, append=len(alike)).astype(float), np.arange(len(spans))
    while True:
        links = np.triu(totals / np.outer(sizes, sizes), 1)
        kept, joined = np.unravel_index(links.argmax(), links.shape)
        if links[kept, joined] <= least:
            return np.unique(groups, return_inverse=True)[1].tolist()
        totals[kept] += totals[joined]
        totals[:, kept] += totals[:, joined]
        totals[joined] = totals[:, joined] = 0
        sizes[kept] += sizes[joined]
        groups[groups == joined] = kept


def _names(odds: np.ndarray, groups: list[int]) -> list[str]:
    sung = [NAMES.index(name) for name in ("verse", "chorus", "bridge")]
    odds = odds.copy()
    odds[1:, NAMES.index("intro")] *= 0.5
    names = []
    for place, group in enumerate(groups):
        own = odds[place].copy()
        shared = odds[np.equal(groups, group)][:, sung].sum(axis=0)
        total = own[sung].sum()
        own[sung] = total * (shared == shared.max())
        names.append(NAMES[own.argmax()])
    return names
