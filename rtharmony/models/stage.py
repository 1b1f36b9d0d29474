"""`stage`, the default model: a causal network scores triads and keys, and a trigram grammar joins them.

The decoder works on the 72 triads and no chord. Sevenths, sixths and the bass are chosen afterwards and are
slow to change, so a held chord does not toggle between its names.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .._ext.bands import whiten
from .._ext.readout import Namer, end_rests, key_scores, triad_scores
from ..features.engine import BATCH, SILENCE, Frames
from ..theory.chords import QUALITIES, QUALITY_NAMES, TRIADS, Chord
from ..theory.lerdahl import regional_distances
from . import network
from .base import AudioModel, Decision, Evidence, Policy
from .grammar import MODE_OF_KEY, Grammar, Pruning, relative_chords
from .store import Parameters

CHORDS = 12 * len(TRIADS) + 1
_TRIAD_OF = np.array([TRIADS.index(quality.triad) for quality in QUALITIES.values()], np.intc)
_EARLY_HEAD = 1
_LONGEST_REST_FRAMES = 20  # a second


@dataclass(frozen=True)
class Settings:
    """Weights and costs in log score, against the network's log probabilities for one frame."""

    change_cost: float = 0.5  # for any change of chord
    grammar_weight: float = 0.5
    order: int = 3  # of the grammar: 2 or 3
    key_weight: float = 0.1  # of the network's key scores
    dwell_weight: float = 0.12  # of a chord's log probability in the key, for each frame that it is held
    modulation_cost: float = 55.0
    distant_modulation_cost: float = 29.0
    rare_triad_odds: float = 0.45  # dim, aug, sus2 or sus4 against major or minor
    no_chord_odds: float = 2.0
    doubt: float = 0.5  # how much an unsure seventh, sixth or bass holds back an early announcement
    extension_odds: float = 0.5  # a seventh or sixth against the plain triad
    inversion_odds: float = 1.0  # the third or fifth in the bass against the root
    other_bass_odds: float = 0.15
    renaming_lead: float = 12.0  # what another quality or bass must gather to rename a held triad
    confidence_slope: float = 0.63  # confidence is logistic(slope * log-odds of the triad + offset)
    confidence_offset: float = 0.05
    policy: Policy = Policy(margin=2.0, key_margin=8.0, first_key_margin=6.0, sure=-0.28)
    pruning: Pruning = Pruning(beam=80, key_beam=7, modulation_beam=2, chord_beam=4, max_active=48)


LIVE = Settings()
OFFLINE = Settings(
    pruning=replace(LIVE.pruning, max_active=128),
    distant_modulation_cost=40,
    change_cost=2,
    grammar_weight=0.8,
    key_weight=0.03,
    dwell_weight=0.06,
    modulation_cost=40,
)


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
    # A nearby key is the likelier mistake, so it has to prove itself for longer than a distant one.
    distances = regional_distances()
    modulation = -np.where(distances > 10, s.distant_modulation_cost, s.modulation_cost) * (distances > 0)
    return Grammar(
        MODE_OF_KEY,
        relative,
        start=s.grammar_weight * first,
        stay=s.dwell_weight * dwell,
        change=change * s.grammar_weight - s.change_cost,
        modulation=modulation[:, :, None, None],
    )


class Stage(AudioModel):
    no_chord = CHORDS - 1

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

        self._resting = 0
        self._network = network.build(parameters, self._heads)
        self._features = np.zeros((BATCH, 12, network.INPUTS), np.float32)
        self._output = np.zeros((BATCH, 12, network.HEAD_SIZE * (len(self._heads) + 1)), np.float32)
        self._scores = np.zeros((len(self._heads), BATCH, CHORDS), np.float32)
        self._keys, self._change = np.zeros((BATCH, 24), np.float32), np.zeros(BATCH, np.float32)
        self._triad_odds = np.array([1, 1, *[s.rare_triad_odds] * 4, s.no_chord_odds], np.float32)
        self._quality_odds = np.array([1 if name in TRIADS else s.extension_odds for name in QUALITIES], np.float32)
        bass_odds = np.full((len(TRIADS), 12), s.other_bass_odds, np.float32)
        for odds, triad in zip(bass_odds, TRIADS, strict=True):
            odds[list(QUALITIES[triad].intervals)] = 1, s.inversion_odds, s.inversion_odds
        history = 2 * BATCH + (0 if self._offline else int(budget_s / self.step_s))
        self._namer = Namer(_TRIAD_OF, self._quality_odds, bass_odds, s.renaming_lead, history, self._offline)

    def grammar(self) -> Grammar:
        return _grammar(self._parameters, self._settings)

    def score(self, frames: Frames) -> Evidence:
        features, output = self._features[: len(frames)], self._output[: len(frames)]
        whiten(frames.pitch, features)
        self._network.run(features, output)
        self._resting = end_rests(frames.pitch, frames.level, SILENCE, _LONGEST_REST_FRAMES, self._resting, output)
        count, last = len(output), len(self._heads) - 1
        for place, scores in enumerate(self._scores):
            doubt = self._settings.doubt if 0 < place == last else 0
            triad_scores(output, place, _TRIAD_OF, self._triad_odds, self._quality_odds, doubt, scores)
        key_scores(output, network.HEAD_SIZE * (last + 1), self._settings.key_weight, self._keys)
        self._namer.store(output, last)
        return Evidence(self._scores[0, :count], self._keys[:count], self._change[:count], self._scores[1:])

    def refine(self, decisions: list[Decision], frames: int, lag: int, final: bool) -> list[Decision]:
        return [
            (is_key, index, frame, row, share if is_key else self._calibrated(share))
            for is_key, index, frame, row, share in self._namer.name(decisions, lag)
        ]

    def _calibrated(self, share: float) -> float:
        log_odds = math.log((share + 1e-4) / (1.0001 - min(share, 1)))
        return 1 / (1 + math.exp(-self._settings.confidence_slope * log_odds - self._settings.confidence_offset))

    def chord(self, index: int) -> Chord | None:
        bass, quality = divmod(index // 12, len(QUALITIES))
        return None if index < 0 else Chord(index % 12, QUALITY_NAMES[quality], bass)
