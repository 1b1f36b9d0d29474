"""Priors on when a chord changes: near a beat, and to the predicted chord at its predicted time.

They work on the evidence alone. The decoder and the committer then decide by their usual rules.
"""

import numpy as np

from ...decoding.model import Evidence
from ...theory.chords import Chord
from ...theory.encoding import encode, triad_code
from .chords import Prediction
from .settings import TimingSettings


def _bell(offsets_s: np.ndarray, settings: TimingSettings) -> np.ndarray:
    return np.exp(-0.5 * np.square(offsets_s / settings.spread_s))


def _favoured(log_probabilities: np.ndarray, log_odds: np.ndarray | float) -> np.ndarray:
    chances = np.minimum(np.exp(log_probabilities), 1)
    return log_probabilities + log_odds - np.log(1 - chances + chances * np.exp(log_odds))


def on_the_beat(
    evidence: Evidence, times: np.ndarray, step_s: float, beats: np.ndarray, settings: TimingSettings
) -> Evidence:
    """`times` are those of the frames. `beats` holds, for each, the last beat's time, period and confidence."""
    assert evidence.newer is not None
    beat_s, period_s, confidence = beats.T

    def log_odds(times: np.ndarray) -> np.ndarray:
        offsets_s = (times - beat_s + period_s / 2) % period_s - period_s / 2
        return settings.beat_weight * confidence * (_bell(offsets_s, settings) - 0.5)

    newer = evidence.newer[:, : len(times)].copy()
    if len(newer):
        likeliest = np.arange(len(times)), newer[-1].argmax(axis=1)
        newer[-1][likeliest] = _favoured(newer[-1][likeliest], log_odds(times + len(newer) * step_s))
    change = log_odds(times) + (0 if evidence.change is None else evidence.change)
    return evidence._replace(change=change.astype(np.float32), newer=newer)


def expecting(
    evidence: Evidence, chord: Chord, time: float, prediction: Prediction, settings: TimingSettings
) -> Evidence:
    """Favour a chord in one frame's newest provisional scores, which describe `time`. They are changed in place.

    It must be the likeliest or the next to it. So where the band plays something else, that is never held back, and
    the predicted chord is not announced.
    """
    assert evidence.newer is not None
    newest, triad = evidence.newer[-1, 0], triad_code(chord)
    if np.count_nonzero(newest > newest[triad]) > 1:
        return evidence
    chance = prediction.chances[prediction.triad] * (prediction.waits * _bell(time - prediction.times, settings)).sum()
    gain = settings.expected_odds * chance**settings.sureness
    newest[triad] = _favoured(newest[triad], np.log1p(gain))
    return evidence._replace(expected=encode(chord)) if gain > 1 else evidence
