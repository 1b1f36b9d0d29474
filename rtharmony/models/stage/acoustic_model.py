"""The acoustic model of `stage`: scores and features for each frame, before anything is decided."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._ext.dsp.bands import Whitener
from ..._ext.dsp.novelty import NoveltyDetector
from ..._ext.dsp.pipeline import Chain, Processor
from ..._ext.stage.acoustic_model import Fingerprinter, HeadSplitter, KeyCues, SilenceGate
from ...features.engine import BATCH, Frames
from ..key import cues
from ..store import Parameters
from . import network
from .settings import Settings


class AcousticOutput(NamedTuple):
    """One row for each frame. The arrays are valid until the model is next used."""

    heads: np.ndarray  # (frames, heads, 16 * 12), in the order that was asked for, and then the last block
    fingerprints: np.ndarray  # by which a repeat is recognised
    cues: np.ndarray  # for the key scorer, from the first head


class ChordNetwork(NamedTuple):
    """The part that no setting bears on. Its `processor` writes both arrays."""

    processor: Processor
    features: np.ndarray
    output: np.ndarray

    @classmethod
    def on(cls, frames: Frames, parameters: Parameters, heads: Sequence[int]) -> "ChordNetwork":
        whitener, chords = Whitener(frames.pitch), network.build(parameters, heads)
        output = np.zeros((BATCH, 12, network.HEAD_SIZE * (len(heads) + 1)), np.float32)
        chords.connect(whitener.features, output)
        return cls(Chain(whitener, chords), whitener.features, output)


class AcousticModel:
    """Its `processor` reads an engine's `frames`, and writes `rows`."""

    def __init__(self, chords: ChordNetwork, settings: Settings, frame_s: float, frames: Frames) -> None:
        splitter = HeadSplitter(chords.output)
        gate = SilenceGate(frames.pitch, frames.level, splitter.heads, settings.silence)
        novelty = NoveltyDetector(frames.pitch, settings.breaks, cues.step_frames(frame_s), cues.STEP_S)
        for_keys = KeyCues(
            chords.features,
            splitter.heads,
            novelty.found,
            frames.breaks,
            cues.FAMILY_OF,
            settings.breaks.pause_no_chord,
        )
        fingerprinter = Fingerprinter(chords.features)
        self.processor = Chain(chords.processor, splitter, gate, novelty, for_keys, fingerprinter)
        self.rows = AcousticOutput(splitter.heads, fingerprinter.fingerprints, for_keys.cues)

    def hear(self, count: int) -> AcousticOutput:
        """Process the engine's last batch, which has so many frames."""
        self.processor.advance(count)
        return AcousticOutput(*(array[:count] for array in self.rows))
