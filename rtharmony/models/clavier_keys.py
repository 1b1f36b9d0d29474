"""The one place from which `clavier` has its evidence for keys: how well each step's chord and notes fit them."""

from collections.abc import Iterable

import numpy as np

from ..decoding.grammar import MODE_OF_KEY, relative_chords
from ..features.chroma import KEY_PROFILES
from .clavier_hearing import CHORDS, Heard
from .clavier_naming import triad_probabilities
from .clavier_settings import Settings
from .store import Parameters

_LOG_PROFILES = np.log(KEY_PROFILES / KEY_PROFILES.max())
_RAREST = -6.0  # the log probability below which one chord says no more against a key


class KeyEvidence:
    """Follows one stream. Each step's scores stand until the next."""

    def __init__(self, parameters: Parameters, frame_s: float, settings: Settings) -> None:
        unigram = np.maximum(parameters.floats("unigram", 2, CHORDS), _RAREST)
        self._chord_scores = (
            frame_s * settings.key_chord_weight * unigram[MODE_OF_KEY[:, None], relative_chords(CHORDS)]
        )
        self._chord_scores[:, -1] = 0
        self._note_scores = frame_s * settings.key_note_weight * _LOG_PROFILES
        self._scores = np.zeros(24)

    def score(self, steps: Iterable[tuple[int, Heard]], first: int, count: int) -> np.ndarray:
        """Return (count, 24) for the next frames, given their steps."""
        keys, start = np.empty((count, 24), np.float32), 0
        for frame, heard in steps:
            keys[start : frame - first], start = self._scores, frame - first
            notes = sorted({sound.pitch % 12 for sound in heard.sounds})
            self._scores = self._chord_scores[:, triad_probabilities(heard).argmax()] + self._note_scores[:, notes].sum(
                1
            )
        keys[start:] = self._scores
        return keys
