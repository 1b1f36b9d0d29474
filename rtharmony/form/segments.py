"""One song's sections: the boundaries, then which sections are alike and what they are called."""

from typing import NamedTuple

import numpy as np

from ..models.store import Parameters
from . import boundaries
from .bars import Bars
from .comparison import section_inputs
from .network import NAMES, Inputs, Predictions, predict, probability
from .settings import SectionSettings
from .similarity import bar_inputs

_SUNG = [NAMES.index(name) for name in ("verse", "chorus", "bridge")]


class Segment(NamedTuple):
    first: int  # bar
    end: int
    group: int  # the same for like sections, and counted from 0 in order of appearance
    name: str
    confidence: float


def find(bars: Bars, parameters: Parameters, settings: SectionSettings) -> list[Segment]:
    inputs = bar_inputs(bars)
    return label(inputs, predict(parameters, "bars", inputs), bars.edges, parameters, settings)


def label(
    inputs: Inputs, of_bars: Predictions, edges: np.ndarray, parameters: Parameters, settings: SectionSettings
) -> list[Segment]:
    lines = boundaries.decode(of_bars, edges, parameters, settings)
    said = predict(parameters, "sections", section_inputs(inputs, of_bars, edges, lines))
    seconds = np.diff(edges[lines])
    groups = _groups(said.alike, seconds, settings.alike)
    bonus = {
        "verse": settings.verse_bonus,
        "bridge": settings.bridge_bonus,
        "solo": -settings.solo_cost,
        "": -settings.solo_cost,
    }
    names = _names(np.exp(said.names + [bonus.get(name, 0) for name in NAMES]), seconds, groups)
    sureness = probability(said.boundaries).tolist()
    return list(map(Segment, lines[:-1].tolist(), lines[1:].tolist(), groups, names, sureness))


def _groups(alike: np.ndarray, seconds: np.ndarray, least: float) -> list[int]:
    """Cluster the sections by average linkage."""
    sizes, groups = seconds.copy(), np.arange(len(seconds))
    totals = alike * np.outer(sizes, sizes)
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


def _names(odds: np.ndarray, seconds: np.ndarray, groups: list[int]) -> list[str]:
    """Like sections agree on whether they are verses, choruses or bridges. One of them may still be a solo."""
    names = []
    for own, group in zip(odds.copy(), groups, strict=True):
        shared = (seconds[:, None] * odds)[np.equal(groups, group)][:, _SUNG].sum(axis=0)
        own[_SUNG] = own[_SUNG].sum() * (shared == shared.max())
        names.append(NAMES[own.argmax()])
    return names
