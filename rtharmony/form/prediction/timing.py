"""Priors on when a chord changes: near a beat, and to the predicted chord at its predicted time.

They work on the evidence alone. The decoder and the committer then decide by their usual rules.
"""

import numpy as np

from ...decoding.model import Evidence
from ...theory.chords import Chord
from ...theory.encoding import NO_CHORD, encode, triad_code
from .chords import Prediction
from .settings import TimingSettings


def _bell(offsets_s: np.ndarray, settings: TimingSettings) -> np.ndarray:
    return np.exp(-0.5 * np.square(offsets_s / settings.spread_s))


def _favoured(log_probability: float, log_odds: float) -> float:
    chance = min(np.exp(log_probability), 1)
    return float(log_probability + log_odds - np.log(1 - chance + chance * np.exp(log_odds)))


def beat_log_odds(times: np.ndarray, beats: np.ndarray, settings: TimingSettings) -> np.ndarray:
    """Return what a change gains at each time. `beats` holds, for each, the last beat's time, period and confidence."""
    beat_s, period_s, confidence = beats.T
    offsets_s = (times - beat_s + period_s / 2) % period_s - period_s / 2
    return (settings.beat_weight * confidence * (_bell(offsets_s, settings) - 0.5)).astype(np.float32)


def sustained(evidence: Evidence, chord: Chord, settings: TimingSettings) -> None:
    """Weigh one frame's scores, in place, for a chord that has just been announced early.

    The decoder never saw the priors that announced it. Left alone, it would take the chord back on any doubtful frame.
    """
    scores, triad = evidence.chords[0], triad_code(chord)
    scores[triad] = _favoured(scores[triad], settings.young_log_odds)


def hastened(
    evidence: Evidence,
    time: float,
    beat: np.ndarray,
    chords: tuple[Chord | None, Chord],
    prediction: Prediction,
    settings: TimingSettings,
) -> Evidence:
    """Weigh one frame's newest provisional scores, which describe `time`. They are changed in place.

    `chords` are the present one and the predicted one, as they sound.

    The likeliest chord is weighed by the beat. The predicted one gains only if no chord is likelier but the present
    one. So where the band plays something else, that is never held back, and the predicted chord is not announced.
    """
    assert evidence.newer is not None
    present, chord = chords
    newest, triad, gain = evidence.newer[-1, 0], triad_code(chord), 0.0
    likeliest, likelier = newest.argmax(), np.flatnonzero(newest > newest[triad])
    newest[likeliest] = _favoured(newest[likeliest], beat_log_odds(np.array([time]), beat, settings)[0])
    if all(present and code == triad_code(present) for code in likelier):
        due = (prediction.waits * _bell(time - prediction.times, settings)).sum()
        gain = settings.expected_odds * (prediction.chances[prediction.triad] * due) ** settings.sureness
        newest[triad] = _favoured(newest[triad], np.log1p(gain))
    return evidence._replace(expected=encode(chord) if gain > 1 else NO_CHORD)
