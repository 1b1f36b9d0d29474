"""What `stage` has in common for a stream and for a whole file."""

from functools import lru_cache

import numpy as np

from ..._ext.stage.triad_scores import TriadScorer
from ...decoding.decisions import Decision
from ...decoding.grammar import MODE_OF_KEY, Grammar, relative_chords
from ...decoding.model import NativeModel
from ...features.engine import Frames
from ...theory.chords import QUALITIES, TRIADS
from ..base import AudioModel
from ..key.scorer import KeyScorer, OfflineKeyScorer
from ..store import Parameters
from . import network
from .acoustic_model import AcousticModel, ChordNetwork
from .settings import Settings

CHORDS = 12 * len(TRIADS) + 1
TRIAD_OF = np.array([TRIADS.index(quality.triad) for quality in QUALITIES.values()], np.intc)
HINDSIGHT_HEAD = len(network.LOOK_AHEADS) - 1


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


class Stage(AudioModel):
    """The first of `heads` feeds the decoder."""

    _keys: KeyScorer | OfflineKeyScorer
    _extended = False

    def __init__(self, parameters: Parameters, budget_s: float, settings: Settings, heads: list[int]) -> None:
        super().__init__(parameters, budget_s)
        self._parameters, self._settings, self._head_numbers = parameters, settings, heads
        self.policy, self.pruning, self.breaks = settings.policy, settings.pruning, settings.breaks
        self.delay_s = (network.LOOK_AHEADS[heads[0]] + 1) * self.step_s
        self._triad_scorer = TriadScorer(TRIAD_OF, settings.priors)

    def extend(self) -> None:
        self._extended = True

    def connect(self, rows: Frames) -> NativeModel | None:
        self._acoustic_model = AcousticModel(self.chord_network(rows), self._settings, self.step_s, rows)
        return None

    def chord_network(self, rows: Frames) -> ChordNetwork:
        return ChordNetwork.on(rows, self._parameters, self._head_numbers)

    def grammar(self) -> Grammar:
        return _grammar(self._parameters, self._settings)

    def key_confidence(self, decision: Decision, end: int) -> float:
        return self._keys.confidence(decision, end)
