"""One song's sections: the boundaries, then which sections are alike and what they are called."""

from typing import NamedTuple

import numpy as np

from ..models.store import Parameters
from . import boundaries
from .bars import Bars
from .comparison import same_chords, section_inputs, shared_harmony
from .network import NAMES, Inputs, Predictions, predict, probability
from .settings import SectionSettings
from .similarity import bar_inputs, four_bars

_SLIDE = 2  # bars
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
    groups = _groups(said.alike * (shared_harmony(inputs, lines) >= settings.least_harmony), seconds, settings.alike)
    is_long = np.diff(lines) >= settings.least_copy_bars
    groups = _with_copies_joined(groups, (same_chords(inputs, lines) >= settings.least_copy) & is_long)
    names = _names(said.names, seconds, groups, settings)
    lines = _lined_up(lines, groups, inputs, of_bars.boundaries, settings.lining_up)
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


def _with_copies_joined(groups: list[int], is_copy: np.ndarray) -> list[int]:
    """A lone section that has the chords of just one group belongs to it, as a first verse before the band comes in.

    Where several groups have those chords, the song is a loop, and only the sound can tell its sections apart.
    """
    joined = list(groups)
    for place, group in enumerate(groups[1:], 1):  # an intro keeps its own letter
        others = {groups[other] for other in np.flatnonzero(is_copy[place])} - {group}
        if groups.count(group) == 1 and len(others) == 1 and groups.count(other := others.pop()) > 1:
            joined[place] = other
    order = list(dict.fromkeys(joined))
    return [order.index(group) for group in joined]


def _names(scores: np.ndarray, seconds: np.ndarray, groups: list[int], settings: SectionSettings) -> list[str]:
    """Like sections agree on whether they are verses, choruses or bridges. One of them may still be a solo."""
    odds = np.exp(scores - settings.chorus_cost * np.equal(NAMES, "chorus"))
    odds /= odds.sum(axis=1, keepdims=True)
    shared = np.zeros((max(groups) + 1, len(_SUNG)))  # the seconds for which each group is expected to bear each name
    np.add.at(shared, groups, seconds[:, None] * odds[:, _SUNG])
    shared[:, :2] *= np.where(shared[:, :2] == shared[:, :2].max(axis=0), 1, np.exp(-settings.second_verse_cost))
    odds[:, _SUNG] = odds[:, _SUNG].sum(axis=1, keepdims=True) * np.eye(len(_SUNG))[shared.argmax(axis=1)][groups]
    names = [NAMES[place] for place in odds.argmax(axis=1)]
    if names[:2] == ["intro", "intro"] and groups[1] != groups[0] and groups.count(groups[1]) > 1:
        names[1] = NAMES[_SUNG[shared[groups[1]].argmax()]]  # the intro is over, and this comes again
    return names


def _lined_up(lines: np.ndarray, groups: list[int], inputs: Inputs, log_odds: np.ndarray, weight: float) -> np.ndarray:
    """Slide each boundary to where the sections on both sides of it best match their like sections."""
    ahead, behind = (four_bars(inputs.pairs, backwards).mean(axis=-1) for backwards in (False, True))
    lines, inner = lines.copy(), range(1, len(groups))
    for place in sorted(inner, key=lambda place: log_odds[lines[place]]):
        lowest, highest = lines[place - 1] + (2 if place > 1 else 1), lines[place + 1] - 2
        bars = np.arange(max(lowest, lines[place] - _SLIDE), min(highest, lines[place] + _SLIDE) + 1)
        starts = [lines[other] for other in inner if other != place and groups[other] == groups[place]]
        ends = [lines[other] for other in inner if other != place and groups[other - 1] == groups[place - 1]]
        scores = log_odds[bars].copy()
        for table, others in ((ahead, starts), (behind, ends)):
            scores += weight * table[bars][:, others].sum(axis=1) / max(1, len(others))
        lines[place] = bars[scores.argmax()]
    return lines
