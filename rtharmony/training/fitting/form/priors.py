"""How long sections last and in what order they come, counted by name."""

from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from ....form.boundaries import ENDS, LENGTHS_S
from ....form.network import NAMES
from ...corpora.sections import SectionedSong

_SPREAD = 0.2  # of the kernel that smooths the lengths, in log seconds
_UNSEEN = 0.5  # added to each count


def fit(songs: Sequence[SectionedSong]) -> dict[str, np.ndarray]:
    """Return log probabilities. Those of the lengths are relative to each name's likeliest."""
    lengths, order = np.full((len(NAMES), len(LENGTHS_S)), _UNSEEN), np.full((ENDS + 1, ENDS + 1), _UNSEEN)
    for song in songs:
        names = [NAMES.index(section.name) for section in song.sections]
        for section, bars in groupby(song.bars, lambda bar: bar.section):
            seconds = sum(bar.end - bar.start for bar in bars)
            lengths[names[section]] += np.exp(-((np.log(LENGTHS_S / seconds) / _SPREAD) ** 2) / 2)
        for pair in pairwise([ENDS, *names, ENDS]):
            order[pair] += 1
    tables = {
        "lengths": lengths / lengths.max(axis=1, keepdims=True),
        "order": order / order.sum(axis=1, keepdims=True),
    }
    return {name: np.log(table).astype(np.float32) for name, table in tables.items()}
