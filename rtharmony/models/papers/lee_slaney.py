"""`lee-slaney`: Lee and Slaney's 24 key-specific HMMs over the tonal centroid.

Section numbers are the paper's. The 24 models run side by side as the decoder's keys, and the key is the one
with the best path (equation 1). A whole file has one key. A live stream may pass from one model to another at
a high cost, or the first song's key would hold all night. Digital silence gives no chord.
"""

import math

import numpy as np

from ...decoding.grammar import MODE_OF_KEY, Grammar, relative_chords
from ...decoding.model import Evidence
from ...decoding.policy import Policy
from ...decoding.pruning import Pruning
from ...features.chroma import chroma36, tonal_centroid
from ...features.engine import Frames
from ...features.filters import Window
from ..base import AudioModel
from ..store import Parameters

CHORDS = 25
UNIVERSAL = 24  # the key-independent model's place after the 24 others
_LIVE_SWITCH_COST = 40.0
_SILENCE_COST = 5.0


def tuned_chroma(frames: Frames) -> np.ndarray:
    return chroma36(frames.pitch[:, 0])[:, 1::3]


class LeeSlaney(AudioModel):
    hop = 2048  # 3.1
    windows = (Window(8192, 4096),)
    pruning = Pruning(modulation_beam=1, max_active=24 * CHORDS)
    policy = Policy(key_margin=10)

    def __init__(self, parameters: Parameters, budget_s: float, key_specific: bool = True) -> None:
        super().__init__(parameters, budget_s)
        self.delay_s = self.windows[0].delay_s + self.step_s / 2
        self._switch_cost = math.inf if math.isinf(budget_s) else _LIVE_SWITCH_COST
        models = slice(24) if key_specific else [UNIVERSAL] * 24
        self._means = parameters.floats("means", 25, 24, 6)[models]
        self._variances = parameters.floats("variances", 25, 24, 6)[models]
        self._log_scale = -0.5 * np.log(2 * np.pi * self._variances).sum(axis=2)
        # From C major, from C minor, and regardless of key.
        self._transitions = parameters.floats("transitions", 3, 24, 24)[[0, 1] if key_specific else [2, 2]]
        self._priors = parameters.floats("priors", 3, 24)[[0, 1] if key_specific else [2, 2]]

    def grammar(self) -> Grammar:
        """3.3."""
        relative = relative_chords(CHORDS)
        first = np.pad(self._priors, ((0, 0), (0, 1)))
        change = np.pad(self._transitions, ((0, 0), (0, 1), (0, 1)), constant_values=-_SILENCE_COST)
        change[:, -1] = first
        return Grammar(
            MODE_OF_KEY,
            relative,
            start=first[MODE_OF_KEY[:, None], relative],
            stay=np.diagonal(change, axis1=1, axis2=2),
            change=change[:, None],
            modulation=np.where(np.eye(24), 0, -self._switch_cost)[:, :, None, None],
        )

    def score(self, frames: Frames) -> Evidence:
        """3.2 and 3.3: one diagonal Gaussian for each chord in each key."""
        centroid = tonal_centroid(tuned_chroma(frames))[:, None, None]
        chords = self._log_scale - 0.5 * (np.square(centroid - self._means) / self._variances).sum(axis=3)
        silent = np.broadcast_to(frames.silent[:, None, None], (len(frames), 24, 1))
        scores = np.concatenate([np.where(silent, -np.inf, chords), np.where(silent, 0, -np.inf)], axis=2)
        return Evidence.of(scores.reshape(len(frames), -1), np.zeros((len(frames), 24)))
