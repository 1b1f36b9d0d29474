"""`stage`, the default model: a causal network scores triads, a slow one keys, and a trigram grammar joins them.

The decoder works on the 72 triads and no chord. Sevenths, sixths, added notes and the bass are chosen afterwards and
are slow to change, so a held chord does not toggle between its names.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from ..._ext.decoder.decisions import DecisionQueue
from ..._ext.dsp.pipeline import Chain, Processor
from ..._ext.stage.extensions import ExtensionTracker, LiveNamer, OfflineNamer
from ..._ext.stage.repetition import TRIAD_TABLE_SIZE, RepetitionPrior
from ..._ext.stage.triad_scores import TriadScorer
from ...decoding.decisions import Decision
from ...decoding.grammar import MODE_OF_KEY, Grammar, relative_chords
from ...decoding.model import Evidence, NativeModel
from ...features.engine import BATCH, HOP, Frames
from ...features.filters import RATE
from ...theory.chords import QUALITIES, TRIADS
from ..base import AudioModel
from ..key.scorer import KeyScorer, OfflineKeyScorer
from ..store import Parameters
from . import network
from .acoustic_model import AcousticModel
from .formats import upgraded
from .settings import LIVE, OFFLINE, Settings

CHORDS = 12 * len(TRIADS) + 1
_TRIAD_OF = np.array([TRIADS.index(quality.triad) for quality in QUALITIES.values()], np.intc)
_EARLY_HEAD, _HINDSIGHT_HEAD = 1, len(network.LOOK_AHEADS) - 1
_HEAD_VALUES = 12 * network.HEAD_SIZE


@lru_cache(2)
def _grammar(parameters: Parameters, s: Settings) -> Grammar:
    relative = relative_chords(CHORDS)
    change = parameters.floats("trigram", 2, CHORDS, CHORDS, CHORDS)
    unigram = parameters.floats("unigram", 2, CHORDS)
    first = unigram[MODE_OF_KEY[:, None], relative]
    return Grammar(
        MODE_OF_KEY,
        relative,
        start=s.grammar_weight * first,
        stay=np.zeros((2, CHORDS)),
        change=change * s.grammar_weight - s.change_cost,
        modulation=s.key.modulation(),
        modulates_on_hold=True,
    )


def build(parameters: Parameters, budget_s: float, settings: Settings | None = None) -> AudioModel:
    parameters = upgraded(parameters)
    if math.isinf(budget_s):
        return OfflineStage(parameters, settings or OFFLINE)
    return LiveStage(parameters, budget_s, settings or LIVE)


class Stage(AudioModel):
    """What a stream and a whole file share. The first of `heads` feeds the decoder."""

    _namer: LiveNamer | OfflineNamer
    _keys: KeyScorer | OfflineKeyScorer
    _extended = False

    def __init__(self, parameters: Parameters, budget_s: float, settings: Settings, heads: list[int]) -> None:
        super().__init__(parameters, budget_s)
        self._parameters, self._settings, self._head_numbers = parameters, settings, heads
        self.policy, self.pruning, self.breaks = settings.policy, settings.pruning, settings.breaks
        self.delay_s = (network.LOOK_AHEADS[heads[0]] + 1) * self.step_s
        self._triad_scorer = TriadScorer(_TRIAD_OF, settings.priors)

    def extend(self) -> None:
        self._extended = True

    def connect(self, rows: Frames) -> NativeModel | None:
        self._acoustic_model = AcousticModel(self._parameters, self._head_numbers, self._settings, self.step_s, rows)
        return None

    def grammar(self) -> Grammar:
        return _grammar(self._parameters, self._settings)

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        return self._namer.name(decisions, lag)

    def key_confidence(self, decision: Decision, end: int) -> float:
        return self._keys.confidence(decision, end)


class LiveStage(Stage):
    _namer: LiveNamer
    _keys: KeyScorer

    def __init__(self, parameters: Parameters, budget_s: float, settings: Settings) -> None:
        head = max(0, sum((ahead + 1) * HOP / RATE <= budget_s for ahead in network.LOOK_AHEADS) - 1)
        # Up to 200 ms, the heads for the following frames give provisional scores; a longer wait has no use for them.
        nearer = list(range(head - 1, _EARLY_HEAD - 1, -1)) if network.LOOK_AHEADS[head] == head else []
        heads = list(dict.fromkeys([head, *nearer, _HINDSIGHT_HEAD]))
        super().__init__(parameters, budget_s, settings, heads)
        self._newest, self._hindsight = len(nearer), heads.index(_HINDSIGHT_HEAD)  # places among the heads
        self._look_aheads = np.array(network.LOOK_AHEADS, np.intc)[[head, *nearer]]
        self._scores = np.zeros((len(nearer) + 1, BATCH, CHORDS), np.float32)
        self._keys = KeyScorer(parameters, self.step_s, settings.key)
        self._history = 2 * BATCH + max(0, int(budget_s / self.step_s))

    def connect(self, rows: Frames) -> NativeModel:
        super().connect(rows)
        s, (heads, fingerprints, cues) = self._settings, self._acoustic_model.rows
        repetition = RepetitionPrior(_TRIAD_OF, s.repetition)
        repetition.connect(
            fingerprints, heads, self._look_aheads, self._hindsight, network.LOOK_AHEADS[_HINDSIGHT_HEAD]
        )
        self._extensions = ExtensionTracker(_TRIAD_OF, s, self._history, self._extended)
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
        self._triad_scorer.connect(heads, self._scores, self._extensions.solo, patience)

    def _refiner(self, triads: DecisionQueue, lag: int) -> Processor:
        self._namer.connect(triads, lag)
        return self._namer

    def score(self, frames: Frames) -> Evidence:
        self._scorer.advance(count := len(frames))
        return self._evidence(count)

    def _evidence(self, count: int) -> Evidence:
        return Evidence(self._scores[0, :count], self._keys.tracker.scores[:count], newer=self._scores[1:])

    def key_delay(self, key: int, frame: int) -> int:
        return self._keys.age(key, frame)

    def finish(self, silence: Iterable[Frames]) -> Iterator[Evidence]:
        """The last frames of sound are judged like any others; there is nothing after them to announce early."""
        self._read_up_to(0)
        return map(self.score, silence)


class OfflineStage(Stage):
    """Holds everything back until the end, so that each moment can learn from its repeats, earlier and later."""

    _keys: OfflineKeyScorer

    def __init__(self, parameters: Parameters, settings: Settings) -> None:
        super().__init__(parameters, math.inf, settings, [_HINDSIGHT_HEAD])
        self._keys = OfflineKeyScorer(parameters, self.step_s, settings.key)
        self._heads, self._fingerprints, self._alterations = bytearray(), bytearray(), bytearray()  # in half precision
        self._namer = OfflineNamer(ExtensionTracker(_TRIAD_OF, settings, 1))

    def score(self, frames: Frames) -> Evidence:
        heads, fingerprints, cues = self._acoustic_model.hear(len(frames))
        self._heads += heads[:, 0].astype(np.float16).tobytes()
        self._fingerprints += fingerprints.astype(np.float16).tobytes()
        if self._extended:
            self._alterations += network.alterations(heads, network.LOOK_AHEADS[-1]).astype(np.float16).tobytes()
        self._keys.hear(cues)
        return Evidence.of(np.zeros((0, CHORDS)), np.zeros((0, 24)))

    def finish(self, silence: Iterable[Frames]) -> Iterator[Evidence]:
        for frames in silence:
            self.score(frames)
        self._keys.finish()
        if not self._heads:
            return
        s, count = self._settings, len(self._heads) // 2 // _HEAD_VALUES
        # A head describes an earlier frame than the fingerprint beside it.
        fingerprints = np.roll(
            np.frombuffer(self._fingerprints, np.float16).reshape(count, -1), self.first_frame, axis=0
        )
        self._fingerprints = bytearray()
        extensions = ExtensionTracker(_TRIAD_OF, s, count, self._extended)
        self._namer = OfflineNamer(extensions)
        alterations = np.frombuffer(self._alterations, np.float16).reshape(-1, 12 * len(network.ALTERATIONS))
        batches = [slice(first, first + 16 * BATCH) for first in range(0, count, 16 * BATCH)]
        later, forwards = self._expected_from_later(fingerprints, batches), RepetitionPrior(_TRIAD_OF, s.repetition)
        for batch in batches:
            sound = _singles(fingerprints[batch])
            head = _take(self._heads, len(sound), _HEAD_VALUES)[:, None]
            before, after = forwards.expectations(sound, head), _take(later, len(sound), TRIAD_TABLE_SIZE)
            forwards.favour_all((1 - s.repetition.later_share) * before + s.repetition.later_share * after, head)
            scores = np.zeros((1, len(head), CHORDS), np.float32)
            extensions.connect(head, 0, _singles(alterations[batch]))
            self._triad_scorer.connect(head, scores, extensions.solo)
            Chain(extensions, self._triad_scorer).advance(len(head))
            yield Evidence(scores[0], self._keys.score(batch.start, len(head)))

    def _expected_from_later(self, fingerprints: np.ndarray, batches: list[slice]) -> bytearray:
        """Return what each frame's later repeats say of it, as a table of triads in half precision."""
        backwards = RepetitionPrior(_TRIAD_OF, self._settings.repetition)
        heads = np.frombuffer(self._heads, np.float16).reshape(-1, 1, _HEAD_VALUES)
        later = bytearray(2 * len(heads) * TRIAD_TABLE_SIZE)
        tables = np.frombuffer(later, np.float16).reshape(len(heads), -1)
        for batch in reversed(batches):
            sound, head = _singles(fingerprints[batch][::-1]), _singles(heads[batch][::-1])
            tables[batch] = backwards.expectations(sound, head)[::-1]
        return later


def _take(queue: bytearray, frames: int, width: int) -> np.ndarray:
    """Remove the first frames' rows, so that their memory is freed as the decoder's grows."""
    taken = queue[: 2 * frames * width]
    del queue[: len(taken)]
    return _singles(np.frombuffer(taken, np.float16).reshape(frames, width))


def _singles(halves: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(halves, np.float32)
