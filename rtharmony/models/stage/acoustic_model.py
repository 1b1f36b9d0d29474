"""The acoustic model of `stage`: scores and features for each frame, before anything is decided."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._ext.dsp.bands import whiten
from ..._ext.dsp.novelty import NoveltyDetector
from ..._ext.stage.repetition import chroma_fingerprints
from ..._ext.stage.triad_scores import SilenceGate, key_cues
from ...features import breaks
from ...features.engine import BATCH, Frames
from ..key import cues
from ..store import Parameters
from . import network
from .settings import Settings


class AcousticOutput(NamedTuple):
    """One row for each frame. The arrays are valid until the model is next used."""

    output: np.ndarray  # the network's heads, in the order that was asked for
    fingerprints: np.ndarray  # by which a repeat is recognised
    cues: np.ndarray  # for the key scorer, from the first head


class AcousticModel:
    def __init__(self, parameters: Parameters, heads: Sequence[int], settings: Settings, frame_s: float) -> None:
        self._network = network.build(parameters, heads)
        self._silence_gate, self._novelty = (
            SilenceGate(settings.silence),
            NoveltyDetector(settings.breaks, cues.step_frames(frame_s), cues.STEP_S),
        )
        self._pause_no_chord = settings.breaks.pause_no_chord
        features = np.zeros((BATCH, 12, network.INPUTS), np.float32)
        output = np.zeros((BATCH, 12, network.HEAD_SIZE * (len(heads) + 1)), np.float32)
        found = np.zeros((BATCH, 12, cues.CUES), np.float32)
        arrays = features, output, found
        self._rows = cache(lambda count: [array[:count] for array in arrays])

    def hear(self, frames: Frames) -> AcousticOutput:
        features, output, found = self._rows(len(frames.level))
        whiten(frames.pitch, features)
        self._network.run(features, output)
        self._silence_gate.end_long_ones(frames.pitch, frames.level, output)
        key_cues(features, output, 0, cues.FAMILY_OF, found)
        for frame, novelty, jumped in self._novelty.measure(frames.pitch, frames.phasors):
            found[frame, :, cues.NOVELTY], found[frame, :, cues.JUMPED] = novelty, jumped
        for frame, kind in enumerate(frames.breaks.tolist()):
            if kind == breaks.RETUNED:
                found[frame, :, cues.RETUNED] = 1
            elif kind == breaks.PAUSED and found[frame, 0, cues.NO_CHORD] > self._pause_no_chord:
                found[frame, :, cues.PAUSED] = 1
        return AcousticOutput(output, chroma_fingerprints(features), found)
