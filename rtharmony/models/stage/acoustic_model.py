"""What `stage` hears in each frame, before anything is decided."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._ext.dsp.bands import whiten
from ..._ext.dsp.novelty import Jumps
from ..._ext.stage.repetition import fingerprints
from ..._ext.stage.triad_scores import Rests, key_cues
from ...features import breaks
from ...features.engine import BATCH, Frames
from ..key import cues
from ..store import Parameters
from . import network
from .settings import Settings


class Heard(NamedTuple):
    """One row for each frame. The arrays are valid until the ear is next used."""

    output: np.ndarray  # the network's heads, in the order that was asked for
    sounds: np.ndarray  # fingerprints, by which a repeat is recognised
    cues: np.ndarray  # for the key scorer, from the first head


class Ear:
    def __init__(self, parameters: Parameters, heads: Sequence[int], settings: Settings, frame_s: float) -> None:
        self._network = network.build(parameters, heads)
        self._rests, self._jumps = Rests(settings.rests), Jumps(settings.breaks, cues.step_frames(frame_s), cues.STEP_S)
        features = np.zeros((BATCH, 12, network.INPUTS), np.float32)
        output = np.zeros((BATCH, 12, network.HEAD_SIZE * (len(heads) + 1)), np.float32)
        found = np.zeros((BATCH, 12, cues.CUES), np.float32)
        arrays = features, output, found
        self._rows = cache(lambda count: [array[:count] for array in arrays])

    def hear(self, frames: Frames) -> Heard:
        features, output, found = self._rows(len(frames.level))
        whiten(frames.pitch, features)
        self._network.run(features, output)
        self._rests.end_long_ones(frames.pitch, frames.level, output)
        key_cues(features, output, 0, cues.FAMILY_OF, found)
        for frame, novelty, jumped in self._jumps.measure(frames.pitch, frames.phasors):
            found[frame, :, cues.NOVELTY], found[frame, :, cues.JUMPED] = novelty, jumped
        for frame, kind in enumerate(frames.breaks.tolist()):
            if kind == breaks.RETUNED:
                found[frame, :, cues.RETUNED] = 1
            elif kind == breaks.PAUSED and found[frame, 0, cues.NO_CHORD] > 0.5:  # or it is only a quiet passage
                found[frame, :, cues.PAUSED] = 1
        return Heard(output, fingerprints(features), found)
