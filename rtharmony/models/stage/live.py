"""`stage` for a stream: the parts of one native pipeline."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._ext.decoder.decisions import DecisionQueue
from ..._ext.dsp.pipeline import Chain, Processor
from ..._ext.stage.extensions import ExtensionTracker, LiveNamer
from ..._ext.stage.repetition import RepetitionPrior
from ...decoding.decisions import Decision
from ...decoding.model import Evidence, NativeModel
from ...features.engine import BATCH, HOP, Frames
from ...features.filters import RATE
from ..key.scorer import KeyScorer
from ..store import Parameters
from . import network
from .base import CHORDS, HINDSIGHT_HEAD, TRIAD_OF, Stage
from .settings import Settings

_EARLY_HEAD = 1  # the head with no look-ahead is too rough, unless a prediction bears it out


class LiveStage(Stage):
    _keys: KeyScorer

    def __init__(self, parameters: Parameters, budget_s: float, settings: Settings) -> None:
        head = max(0, sum((ahead + 1) * HOP / RATE <= budget_s for ahead in network.LOOK_AHEADS) - 1)
        super().__init__(parameters, budget_s, settings, [head])
        self._choose_heads(_EARLY_HEAD)
        self._keys = KeyScorer(parameters, self.step_s, settings.key)
        self._history = 2 * BATCH + max(0, int(budget_s / self.step_s))

    def anticipate(self) -> None:
        if self._newest:
            self._choose_heads(0)

    def _choose_heads(self, nearest: int) -> None:
        """Up to 200 ms, the heads for the following frames give provisional scores. Longer waits need none."""
        head = self._head_numbers[0]
        nearer = list(range(head - 1, nearest - 1, -1)) if network.LOOK_AHEADS[head] == head else []
        self._head_numbers = heads = list(dict.fromkeys([head, *nearer, HINDSIGHT_HEAD]))
        self._newest, self._hindsight = len(nearer), heads.index(HINDSIGHT_HEAD)  # places among the heads
        self._look_aheads = np.array(network.LOOK_AHEADS, np.intc)[[head, *nearer]]
        self._scores = np.zeros((len(nearer) + 1, BATCH, CHORDS), np.float32)

    def connect(self, rows: Frames) -> NativeModel:
        super().connect(rows)
        s, (heads, fingerprints, cues) = self._settings, self._acoustic_model.rows
        repetition = RepetitionPrior(TRIAD_OF, s.repetition)
        repetition.connect(fingerprints, heads, self._look_aheads, self._hindsight, network.LOOK_AHEADS[HINDSIGHT_HEAD])
        self._extensions = ExtensionTracker(TRIAD_OF, s, self._history, self._extended)
        self._read_up_to(self._newest)
        self._keys.tracker.connect(cues)
        self._namer = LiveNamer(self._extensions)
        parts = self._acoustic_model.processor, repetition, self._extensions, self._triad_scorer, self._keys.tracker
        self._scorer = Chain(*parts)
        return NativeModel(self._scorer, self._evidence(BATCH), self._refiner, self._namer.named)

    def _read_up_to(self, newest: int) -> None:
        """Score the heads up to this one, and name extensions by it."""
        heads, self._scores = self._acoustic_model.rows.heads, self._scores[: newest + 1]
        self._extensions.connect(heads, newest, network.alterations(heads, self._look_aheads[newest]))
        patience = self._settings.patience if newest else 0
        early = self._head_numbers.index(_EARLY_HEAD) if newest else 0
        self._triad_scorer.connect(heads, self._scores, self._extensions.solo, patience, early)

    def _refiner(self, triads: DecisionQueue, lag: int) -> Processor:
        self._namer.connect(triads, lag)
        return self._namer

    def score(self, frames: Frames) -> Evidence:
        self._scorer.advance(count := len(frames))
        return self._evidence(count)

    def _evidence(self, count: int) -> Evidence:
        return Evidence(self._scores[0, :count], self._keys.tracker.scores[:count], newer=self._scores[1:])

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        return self._namer.name(decisions, lag)

    def key_delay(self, key: int, frame: int) -> int:
        return self._keys.age(key, frame)

    def finish(self, silence: Iterable[Frames]) -> Iterator[Evidence]:
        """The last frames of sound are judged like any others; there is nothing after them to announce early."""
        self._read_up_to(0)
        return map(self.score, silence)
