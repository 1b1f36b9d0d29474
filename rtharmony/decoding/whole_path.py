"""The best path through a whole recording, whose back-pointers would not fit the decoder's ring."""

import numpy as np

from .._ext.decoder.beam_search import Decoder
from ..system.spool import Spool

STRETCH = 1024  # frames: the least history that the decoder needs


class WholePath:
    """Advances a decoder, and takes each stretch's back-pointers out of its ring."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._links = decoder, Spool(1, np.uint32)
        self._stretches: list[tuple[slice, int]] = []  # where the links of each lie, and its frames

    def push(self, chords: np.ndarray, keys: np.ndarray, change: np.ndarray | None) -> None:
        for first in range(0, len(chords), STRETCH):
            rows = slice(first, first + STRETCH)
            self._decoder.push(chords[rows], keys[rows], None if change is None else change[rows])
            links = self._decoder.links(len(chords[rows]))
            self._stretches.append((slice(len(self._links), len(self._links) + links.size), len(links)))
            self._links.append(links)

    def trace_back(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the key and the chord of each frame."""
        stretches = (self._links.read(place).reshape(frames, -1) for place, frames in reversed(self._stretches))
        return self._decoder.trace_back(stretches)
