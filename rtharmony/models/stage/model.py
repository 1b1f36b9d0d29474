"""`stage`, the default model: a causal network scores triads, a slow one keys, and a trigram grammar joins them.

The decoder works on the 72 triads and no chord. Sevenths, sixths and the bass are chosen afterwards and are
slow to change, so a held chord does not toggle between its names.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from ..._ext.stage.extensions import LiveNamer, Namer, OfflineNamer
from ..._ext.stage.power_chords import ThirdKeeper
from ..._ext.stage.repetition import Recall
from ..._ext.stage.triad_scores import Readout
from ...decoding.decisions import Decision
from ...decoding.grammar import MODE_OF_KEY, Grammar, relative_chords
from ...decoding.model import Evidence
from ...features.engine import BATCH, HOP, Frames
from ...features.filters import RATE
from ...theory.chords import QUALITIES, TRIADS
from ..base import AudioModel
from ..key.scorer import KeyScorer, WholeFileKeyScorer
from ..store import Parameters
from . import network
from .acoustic_model import Ear
from .settings import LIVE, OFFLINE, Settings

CHORDS = 12 * len(TRIADS) + 1
_TRIAD_OF = np.array([TRIADS.index(quality.triad) for quality in QUALITIES.values()], np.intc)
_EARLY_HEAD, _HINDSIGHT_HEAD = 1, len(network.LOOK_AHEADS) - 1
_HEAD_BYTES = 12 * network.HEAD_SIZE * 2  # in half precision


@lru_cache(2)
def _grammar(parameters: Parameters, s: Settings) -> Grammar:
    relative = relative_chords(CHORDS)
    change = parameters.floats("trigram", 2, CHORDS, CHORDS, CHORDS)
    unigram = parameters.floats("unigram", 2, CHORDS)
    first = unigram[MODE_OF_KEY[:, None], relative]
    dwell = np.maximum(unigram, -6) + 3  # around zero, where no chord stays
    dwell[:, -1] = 0
    return Grammar(
        MODE_OF_KEY,
        relative,
        start=s.grammar_weight * first,
        stay=s.dwell_weight * dwell,
        change=change * s.grammar_weight - s.change_cost,
        modulation=s.keying.modulation(),
        modulates_on_hold=True,
    )


def build(parameters: Parameters, budget_s: float, settings: Settings | None = None) -> AudioModel:
    if math.isinf(budget_s):
        return OfflineStage(parameters, settings or OFFLINE)
    return LiveStage(parameters, budget_s, settings or LIVE)


class Stage(AudioModel):
    """What a stream and a whole file share. The first of `heads` feeds the decoder."""

    _namer: Namer
    _keys: KeyScorer | WholeFileKeyScorer

    def __init__(self, parameters: Parameters, budget_s: float, settings: Settings, heads: list[int]) -> None:
        super().__init__(parameters, budget_s)
        self._parameters, self._settings = parameters, settings
        self.policy, self.pruning, self.breaks = settings.policy, settings.pruning, settings.breaks
        self.delay_s = (network.LOOK_AHEADS[heads[0]] + 1) * self.step_s
        self._ear = Ear(parameters, heads, settings, self.step_s)
        self._thirds = ThirdKeeper(_TRIAD_OF, settings.thirds)
        self._readout = Readout(_TRIAD_OF, settings.odds, settings.doubt)

    def grammar(self) -> Grammar:
        return _grammar(self._parameters, self._settings)

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        named, calibration = self._namer.name(decisions, lag), self._settings.calibration
        return [d if d.is_key else d._replace(confidence=calibration.of(d.confidence)) for d in named]

    def key_confidence(self, decision: Decision, end: int) -> float:
        return self._keys.confidence(decision, end)


class LiveStage(Stage):
    _keys: KeyScorer

    def __init__(self, parameters: Parameters, budget_s: float, settings: Settings) -> None:
        head = max(0, sum((ahead + 1) * HOP / RATE <= budget_s for ahead in network.LOOK_AHEADS) - 1)
        # Up to 200 ms, the heads for the following frames give first opinions; a longer wait has no use for them.
        opinions = list(range(head - 1, _EARLY_HEAD - 1, -1)) if network.LOOK_AHEADS[head] == head else []
        heads = list(dict.fromkeys([head, *opinions, _HINDSIGHT_HEAD]))
        super().__init__(parameters, budget_s, settings, heads)
        self._newest, self._hindsight = len(opinions), heads.index(_HINDSIGHT_HEAD)  # places among the heads
        self._look_aheads = np.array(network.LOOK_AHEADS, np.intc)[[head, *opinions]]
        self._scores = np.zeros((len(opinions) + 1, BATCH, CHORDS), np.float32)
        self._recall = Recall(_TRIAD_OF, settings.recalling)
        self._keys = KeyScorer(parameters, self.step_s, settings.keying)
        history = 2 * BATCH + max(0, int(budget_s / self.step_s))
        self._namer = LiveNamer(_TRIAD_OF, settings.odds, settings.naming, history)

    def score(self, frames: Frames) -> Evidence:
        output, sounds, cues = self._ear.hear(frames)
        self._recall.steer(sounds, output, self._look_aheads, self._hindsight, network.LOOK_AHEADS[_HINDSIGHT_HEAD])
        self._thirds.keep(sounds, output, len(self._look_aheads))
        gains = self._namer.store(output, self._newest)
        self._readout.triad_scores(output, self._scores, gains if self._newest else None)
        return Evidence(self._scores[0, : len(frames)], self._keys.score(cues), newer=self._scores[1:])

    def finish(self, silence: Iterable[Frames]) -> Iterator[Evidence]:
        """The last frames of sound are judged like any others; there is nothing after them to announce early."""
        self._newest, self._scores = 0, self._scores[:1]
        return map(self.score, silence)


class OfflineStage(Stage):
    """Holds everything back until the end, so that each moment can learn from its repeats, earlier and later."""

    _keys: WholeFileKeyScorer

    def __init__(self, parameters: Parameters, settings: Settings) -> None:
        super().__init__(parameters, math.inf, settings, [_HINDSIGHT_HEAD])
        self._keys = WholeFileKeyScorer(parameters, self.step_s, settings.keying)
        self._heads, self._sounds = bytearray(), bytearray()  # in half precision
        self._namer = OfflineNamer(_TRIAD_OF, settings.odds, settings.naming, 1)

    def score(self, frames: Frames) -> Evidence:
        output, sounds, cues = self._ear.hear(frames)
        self._heads += output[..., : network.HEAD_SIZE].astype(np.float16).tobytes()
        self._sounds += sounds.astype(np.float16).tobytes()
        self._keys.hear(cues)
        return Evidence.of(np.zeros((0, CHORDS)), np.zeros((0, 24)))

    def finish(self, silence: Iterable[Frames]) -> Iterator[Evidence]:
        for frames in silence:
            self.score(frames)
        self._keys.finish()
        if not self._heads:
            return
        s, count = self._settings, len(self._heads) // _HEAD_BYTES
        # A head describes an earlier frame than the fingerprint beside it.
        sounds = np.roll(np.frombuffer(self._sounds, np.float16).reshape(count, -1), self.first_frame, axis=0)
        self._sounds = bytearray()
        self._namer = OfflineNamer(_TRIAD_OF, s.odds, s.naming, count)
        batches = [slice(first, first + 16 * BATCH) for first in range(0, count, 16 * BATCH)]
        later, forwards = self._expected_from_later(sounds, batches), Recall(_TRIAD_OF, s.recalling)
        for batch in batches:
            sound = _singles(sounds[batch])
            head = _singles(_take(self._heads, len(sound))).reshape(-1, 12, network.HEAD_SIZE)
            forwards.favour_all((forwards.expectations(sound, head) + _take(later, len(sound))) / 2, head)
            self._thirds.keep(sound, head, 1)
            scores = np.zeros((1, len(head), CHORDS), np.float32)
            self._readout.triad_scores(head, scores)
            self._namer.store(head, 0)
            yield Evidence(scores[0], self._keys.score(batch.start, len(head)))

    def _expected_from_later(self, sounds: np.ndarray, batches: list[slice]) -> bytearray:
        """Return what each frame's later repeats say of it, in a table like its head."""
        backwards, later = Recall(_TRIAD_OF, self._settings.recalling), bytearray(len(self._heads))
        heads = np.frombuffer(self._heads, np.float16).reshape(-1, 12, network.HEAD_SIZE)
        tables = np.frombuffer(later, np.float16).reshape(len(heads), -1)
        for batch in reversed(batches):
            tables[batch] = backwards.expectations(_singles(sounds[batch][::-1]), _singles(heads[batch][::-1]))[::-1]
        return later


def _take(queue: bytearray, frames: int) -> np.ndarray:
    """Remove the first frames' tables, so that their memory is freed as the decoder's grows."""
    taken = queue[: frames * _HEAD_BYTES]
    del queue[: len(taken)]
    return np.frombuffer(taken, np.float16).reshape(frames, -1)


def _singles(halves: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(halves, np.float32)
