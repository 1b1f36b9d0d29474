"""`stage` for a whole file: each moment learns from its repeats, earlier and later."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..._ext.dsp.pipeline import Chain
from ..._ext.stage.extensions import ExtensionTracker, OfflineNamer
from ..._ext.stage.repetition import TRIAD_TABLE_SIZE, RepetitionPrior
from ...decoding.decisions import Decision
from ...decoding.model import Evidence
from ...features.engine import Frames
from ...system.spool import Spool
from ..key.scorer import OfflineKeyScorer
from ..store import Parameters
from . import network
from .base import CHORDS, HINDSIGHT_HEAD, TRIAD_OF, Stage
from .settings import Settings

_STRETCH = 1024  # the frames that are in memory at a time
_FINGERPRINT_SIZE = 36


class OfflineStage(Stage):
    """Holds everything back until the end, in half precision."""

    _keys: OfflineKeyScorer

    def __init__(self, parameters: Parameters, settings: Settings) -> None:
        super().__init__(parameters, math.inf, settings, [HINDSIGHT_HEAD])
        self._keys = OfflineKeyScorer(parameters, self.step_s, settings.key)
        self._repetition = RepetitionPrior(TRIAD_OF, settings.repetition)
        self._heads = Spool(12 * network.HEAD_SIZE, np.float16)
        self._fingerprints = Spool(_FINGERPRINT_SIZE, np.float16)
        self._alterations = Spool(12 * len(network.ALTERATIONS), np.float16)
        self._expected = Spool(TRIAD_TABLE_SIZE, np.float16)  # what its repeats say of each frame

    def score(self, frames: Frames) -> Evidence:
        heads, fingerprints, cues = self._acoustic_model.hear(len(frames))
        if not frames.first:  # a head describes an earlier frame than the fingerprint beside it
            self._fingerprints.append(np.zeros((self.first_frame, _FINGERPRINT_SIZE)))
        self._heads.append(heads[:, 0])
        self._fingerprints.append(fingerprints)
        if self._extended:
            self._alterations.append(network.alterations(heads, network.LOOK_AHEADS[-1]))
        self._keys.hear(cues)
        return Evidence.of(np.zeros((0, CHORDS)), np.zeros((0, 24)))

    def finish(self, silence: Iterable[Frames]) -> Iterator[Evidence]:
        for frames in silence:
            self.score(frames)
        self._keys.finish()
        self._listen_backwards()
        later_share = self._settings.repetition.later_share
        for stretch in self._stretches():
            earlier = self._repetition.expectations(*self._heard(stretch))
            later = self._expected.read(stretch).astype(np.float32)
            self._expected.write(stretch.start, (1 - later_share) * earlier + later_share * later)
            heads = self._favoured_heads(stretch)
            scores = np.zeros((1, len(heads), CHORDS), np.float32)
            self._triad_scorer.connect(heads, scores, np.zeros(len(heads), np.float32))
            self._triad_scorer.advance(len(heads))
            yield Evidence(scores[0], self._keys.score(stretch.start, len(heads)))

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        tracker = ExtensionTracker(TRIAD_OF, self._settings, 2 * _STRETCH, self._extended)
        namer = OfflineNamer(tracker, decisions, len(self._heads))
        for stretch in self._stretches():
            heads = self._favoured_heads(stretch)
            tracker.connect(heads, 0, self._alterations.read(stretch).astype(np.float32))
            Chain(tracker, namer).advance(len(heads))
        return namer.finish()

    def _stretches(self) -> list[slice]:
        count = len(self._heads)
        return [slice(first, min(count, first + _STRETCH)) for first in range(0, count, _STRETCH)]

    def _heard(self, stretch: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the fingerprints and the heads."""
        return self._fingerprints.read(stretch).astype(np.float32), self._heads_of(stretch)

    def _heads_of(self, stretch: slice) -> np.ndarray:
        return self._heads.read(stretch).astype(np.float32)[:, None]

    def _listen_backwards(self) -> None:
        """Note what each frame's later repeats say of it."""
        backwards = RepetitionPrior(TRIAD_OF, self._settings.repetition)
        for stretch in reversed(self._stretches()):
            fingerprints, heads = (np.ascontiguousarray(rows[::-1]) for rows in self._heard(stretch))
            self._expected.write(stretch.start, backwards.expectations(fingerprints, heads)[::-1])

    def _favoured_heads(self, stretch: slice) -> np.ndarray:
        heads = self._heads_of(stretch)
        self._repetition.favour_all(self._expected.read(stretch).astype(np.float32), heads)
        return heads
