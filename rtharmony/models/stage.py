"""`stage`, the default model: a causal network scores triads and keys, and a trigram grammar joins them.

The decoder works on the 72 triads and no chord. Sevenths, sixths and the bass are chosen afterwards and are
slow to change, so a held chord does not toggle between its names.
"""

import math
from functools import lru_cache

import numpy as np

from .._ext.bands import whiten
from .._ext.namer import LiveNamer, Namer, OfflineNamer
from .._ext.readout import Readout, Rests, key_scores
from ..decoding.decisions import Decision
from ..decoding.grammar import MODE_OF_KEY, Grammar, relative_chords
from ..decoding.model import Evidence
from ..features.engine import BATCH, Frames
from ..theory.chords import QUALITIES, TRIADS
from ..theory.lerdahl import regional_distances
from . import network
from .base import AudioModel
from .stage_settings import LIVE, OFFLINE, Settings
from .store import Parameters

CHORDS = 12 * len(TRIADS) + 1
_TRIAD_OF = np.array([TRIADS.index(quality.triad) for quality in QUALITIES.values()], np.intc)
_EARLY_HEAD = 1


@lru_cache(2)
def _grammar(parameters: Parameters, s: Settings) -> Grammar:
    relative = relative_chords(CHORDS)
    if s.order == 3:
        change = parameters.floats("trigram", 2, CHORDS, CHORDS, CHORDS)
    else:
        change = parameters.floats("bigram", 2, CHORDS, CHORDS)[:, None]
    unigram = parameters.floats("unigram", 2, CHORDS)
    first = unigram[MODE_OF_KEY[:, None], relative]
    dwell = np.maximum(unigram, -6) + 3  # around zero, where no chord stays
    dwell[:, -1] = 0
    distances = regional_distances()
    modulation = -np.where(distances > s.nearby_distance, s.distant_modulation_cost, s.modulation_cost)
    np.fill_diagonal(modulation, 0)
    return Grammar(
        MODE_OF_KEY,
        relative,
        start=s.grammar_weight * first,
        stay=s.dwell_weight * dwell,
        change=change * s.grammar_weight - s.change_cost,
        modulation=modulation[:, :, None, None],
    )


class Stage(AudioModel):
    def __init__(self, parameters: Parameters, budget_s: float, settings: Settings | None = None) -> None:
        super().__init__(parameters, budget_s)
        self._parameters = parameters
        self._offline = math.isinf(budget_s)
        self._settings = s = settings or (OFFLINE if self._offline else LIVE)
        self.policy, self.pruning = s.policy, s.pruning
        head = max(0, sum((ahead + 1) * self.step_s <= budget_s for ahead in network.LOOK_AHEADS) - 1)
        self.delay_s = (network.LOOK_AHEADS[head] + 1) * self.step_s
        # The first head feeds the decoder. Up to 200 ms, those for the following frames give first opinions; a longer
        # wait has no use for them. The last one names the chords.
        self._heads = [head, *(range(head - 1, _EARLY_HEAD - 1, -1) if network.LOOK_AHEADS[head] == head else ())]

        self._network = network.build(parameters, self._heads)
        self._features = np.zeros((BATCH, 12, network.INPUTS), np.float32)
        self._output = np.zeros((BATCH, 12, network.HEAD_SIZE * (len(self._heads) + 1)), np.float32)
        self._scores = np.zeros((len(self._heads), BATCH, CHORDS), np.float32)
        self._keys = np.zeros((BATCH, 24), np.float32)
        self._readout = Readout(_TRIAD_OF, s.odds)
        self._rests = Rests(s.rests)
        if self._offline:
            self._namer: Namer = OfflineNamer(_TRIAD_OF, s.odds, s.naming)
        else:
            self._namer = LiveNamer(_TRIAD_OF, s.odds, s.naming, 2 * BATCH + max(0, int(budget_s / self.step_s)))

    def grammar(self) -> Grammar:
        return _grammar(self._parameters, self._settings)

    def score(self, frames: Frames) -> Evidence:
        features, output = self._features[: len(frames)], self._output[: len(frames)]
        whiten(frames.pitch, features)
        self._network.run(features, output)
        self._rests.end_long_ones(frames.pitch, frames.level, output)
        count, last = len(output), len(self._heads) - 1
        for place, scores in enumerate(self._scores):
            doubt = self._settings.doubt if 0 < place == last else 0
            self._readout.triad_scores(output, place, doubt, scores)
        key_scores(output, network.HEAD_SIZE * (last + 1), self._settings.key_weight, self._keys)
        self._namer.store(output, last)
        return Evidence(self._scores[0, :count], self._keys[:count], newer=self._scores[1:])

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        named = self._namer.name(decisions, lag)
        return [d if d.is_key else d._replace(confidence=self._calibrated(d.confidence)) for d in named]

    def _calibrated(self, share: float) -> float:
        log_odds = math.log((share + 1e-4) / (1.0001 - min(share, 1)))
        return 1 / (1 + math.exp(-self._settings.confidence_slope * log_odds - self._settings.confidence_offset))
