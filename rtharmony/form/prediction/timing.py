"""Priors on when a chord changes: near a beat, and to the predicted chord at its predicted time.

They work on the evidence alone. The decoder and the committer then decide by their usual rules.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...decoding.model import Evidence
from ...events import BeatEvent
from ...theory.chords import Chord
from ...theory.encoding import triad_code
from .chords import Prediction
from .settings import TimingSettings


def _bell(offsets_s: np.ndarray, spread_s: np.ndarray | float) -> np.ndarray:
    return np.exp(-0.5 * np.square(offsets_s / spread_s))


def _favoured(log_probability: float, log_odds: float) -> float:
    chance = min(np.exp(log_probability), 1)
    return float(log_probability + log_odds - np.log(1 - chance + chance * np.exp(log_odds)))


def beat_log_odds(time: float, beat: BeatEvent, settings: TimingSettings) -> float:
    """Return what a change gains at this time, if the pulse of the last beat goes on."""
    offset_s = math.remainder(time - beat.time, 60 / beat.bpm)
    return settings.beat_weight * beat.confidence * (math.exp(-0.5 * (offset_s / settings.spread_s) ** 2) - 0.5)


def sustained(evidence: Evidence, chord: Chord, settings: TimingSettings) -> None:
    """Weigh one frame's scores, in place, for a chord that has just been announced early.

    The decoder never saw the priors that announced it. Left alone, it would take the chord back on any doubtful frame.
    """
    scores, triad = evidence.chords[0], triad_code(chord)
    scores[triad] = _favoured(scores[triad], settings.young_log_odds)


def change_odds(prediction: Prediction, triad: int, time: float, settings: TimingSettings) -> float:
    """Return how far a prediction favours a change to a triad at about this time."""
    late_s = time - prediction.times
    due = (prediction.waits * _bell(late_s, np.where(late_s > 0, settings.late_s, settings.early_s))).sum()
    chance = prediction.chances[triad] if triad < len(prediction.chances) else 0
    return float(settings.expected_odds * chance**settings.chord_power * due**settings.time_power)


def hasten(
    scores: np.ndarray, present: int, time: float, predictions: Sequence[Prediction], settings: TimingSettings
) -> Prediction | None:
    """Weigh the newest provisional scores, which describe `time`, in place. Return the prediction that they bear out.

    Only the chord that sounds likeliest, the present one aside, gains. So where the band plays something else, that is
    never held back, and the predicted chord is not announced.
    """
    second, first = np.argsort(scores)[-2:].tolist()
    triad = second if first == present else first
    odds = [change_odds(prediction, triad, time, settings) for prediction in predictions]
    scores[triad] = _favoured(scores[triad], np.log1p(max(odds)))
    best = predictions[int(np.argmax(odds))]
    return best if best.triad == triad and max(odds) > 1 else None


def on_its_beat(time: float, beat: BeatEvent, settings: TimingSettings) -> float:
    """Date a change that was heard a little after a beat from that beat."""
    late_s = (time - beat.time + settings.strum_s) % (60 / beat.bpm)
    return time - late_s if late_s < settings.reach_s else time
