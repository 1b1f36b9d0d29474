"""`pauwels`: Pauwels, Martens and Leman's simultaneous key and chord extraction with a trigram model.

Section numbers are the paper's. It runs on our 49 ms hop, not on 220 ms averages, and has a no-chord state.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._ext.papers.comb import comb_chroma
from ...decoding.grammar import MODE_OF_KEY, Grammar, key_changes, relative_chords
from ...decoding.model import Evidence
from ...decoding.policy import Policy
from ...decoding.pruning import Pruning
from ...features.chroma import KEY_PROFILES, Trailing, products, triad_templates, unit
from ...features.engine import Frames
from ...features.filters import RATE, Window
from ..base import AudioModel
from ..store import Parameters

CHORDS = 49  # major, minor, diminished and augmented triads, and no chord
MEAN_DURATION_S = 1.71  # 3.3
KEY_STAY = 0.99  # 2.3.2
_TEMPLATES = triad_templates(48)
_PROFILES = unit(KEY_PROFILES)


@dataclass(frozen=True)
class Settings:
    """The paper prints none of these. The four balance weights are those of 2.3.3."""

    alpha: float = 1.0  # the key's acoustic model
    delta: float = 3.0  # the duration model
    mu: float = 6.0  # the musicological model
    kappa: float = 0.6  # its key changes against its chord changes
    order: int = 3
    absent: tuple[float, float] = (0.0, 0.25)  # mean and deviation of a chroma outside the chord, at unit length
    present: tuple[float, float] = (0.5, 0.25)
    flat: tuple[float, float] = (0.27, 0.42)  # the same for every chroma when there is no chord
    compression: float = 0.6  # the exponent on peak amplitudes
    comb_decay: float = 0.6
    integration: int = 1  # frames averaged
    policy: Policy = Policy(margin=3.0, key_margin=12.0, first_key_margin=2.0)
    pruning: Pruning = Pruning(beam=60, key_beam=24, modulation_beam=6, chord_beam=2.5, max_active=250)


LIVE = Settings()
OFFLINE = Settings(integration=5, delta=2.0)


def _log_gaussian(x: np.ndarray, mean: float, deviation: float) -> np.ndarray:
    return -0.5 * np.square((x - mean) / deviation) - math.log(deviation)


class Pauwels(AudioModel):
    windows = (Window(round(0.15 * RATE), fall=600, size=2048),)  # 2.1

    def __init__(self, parameters: Parameters, budget_s: float, settings: Settings | None = None) -> None:
        super().__init__(parameters, budget_s)
        self._parameters = parameters
        self._settings = s = settings or (OFFLINE if math.isinf(budget_s) else LIVE)
        self.policy, self.pruning = s.policy, s.pruning
        self.delay_s = self.windows[0].delay_s + s.integration * self.step_s / 2
        self._recent = Trailing(s.integration, 12)

    def grammar(self) -> Grammar:
        """2.3.2 and 2.3.3."""
        s, relative = self._settings, relative_chords(CHORDS)
        hold = 1 - self.step_s / MEAN_DURATION_S
        if s.order == 3:
            chords = self._parameters.floats("trigram", 2, CHORDS, CHORDS, CHORDS)
        else:
            chords = self._parameters.floats("bigram", 2, CHORDS, CHORDS)[:, None]
        first = self._parameters.floats("unigram", 2, CHORDS)[MODE_OF_KEY[:, None], relative]
        return Grammar(
            MODE_OF_KEY,
            relative,
            start=s.mu * (1 - s.kappa) * first,
            stay=np.full((2, CHORDS), s.delta * math.log(hold)),
            change=s.delta * math.log(1 - hold) + s.mu * (1 - s.kappa) * chords,
            modulation=s.mu * s.kappa * key_changes(KEY_STAY)[:, :, None, None],
            rests_after_modulation=s.order == 3,
        )

    def _chroma(self, frames: Frames) -> np.ndarray:
        """2.2."""
        s, chroma = self._settings, np.zeros((len(frames), 12), np.float32)
        cents = frames.cents + np.float32(1200 * math.log2(frames.tuning_hz / 440))
        comb_chroma(frames.power[0], RATE / self.windows[0].fft_size, cents, s.compression, s.comb_decay, chroma)
        chroma[frames.silent] = 0
        return chroma

    def score(self, frames: Frames) -> Evidence:
        return self._likelihoods(self._chroma(frames))

    def _likelihoods(self, chroma: np.ndarray) -> Evidence:
        """2.3.1."""
        s = self._settings
        chroma = unit(self._recent(chroma).sum(axis=2))
        absent, present = _log_gaussian(chroma, *s.absent), _log_gaussian(chroma, *s.present)
        triads = products(present - absent, _TEMPLATES) + absent.sum(axis=1, keepdims=True)
        none = np.where(chroma.any(axis=1), _log_gaussian(chroma, *s.flat).sum(axis=1), triads.max(axis=1) + 20)
        keys = s.alpha * np.log(np.maximum(products(chroma, _PROFILES), 0.1))
        return Evidence.of(np.column_stack([triads, none]), keys)
