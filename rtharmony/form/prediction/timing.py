"""Priors on when a chord changes: near a beat, and to the predicted chord at its predicted time.

They work on the evidence alone. The decoder and the committer then decide by their usual rules.
They run at every hop, while the caches are cold. There, plain Python costs a fraction of what NumPy does.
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

_NEGLIGIBLE = 6  # standard deviations


def _bell(offset_s: float, spread_s: float) -> float:
    return math.exp(-0.5 * (offset_s / spread_s) ** 2)


def _favoured(log_probability: float, log_odds: float) -> float:
    chance = min(math.exp(log_probability), 1)
    return log_probability + log_odds - math.log(1 - chance + chance * math.exp(log_odds))


def beat_log_odds(time: float, beat: BeatEvent, settings: TimingSettings) -> float:
    """Return what a change gains at this time, if the pulse of the last beat goes on."""
    offset_s = math.remainder(time - beat.time, 60 / beat.bpm)
    return settings.beat_weight * beat.confidence * (_bell(offset_s, settings.spread_s) - 0.5)


def sustained(evidence: Evidence, chord: Chord, settings: TimingSettings) -> None:
    """Weigh one frame's scores, in place, for a chord that has just been announced early.

    The decoder never saw the priors that announced it. Left alone, it would take the chord back on any doubtful frame.
    """
    scores, triad = evidence.chords[0], triad_code(chord)
    scores[triad] = _favoured(scores.item(triad), settings.young_log_odds)


def change_odds(prediction: Prediction, triad: int, time: float, settings: TimingSettings) -> float:
    """Return how far a prediction favours a change to a triad at about this time."""
    due = 0.0
    for wait, due_s in zip(prediction.waits.tolist(), prediction.times.tolist(), strict=True):
        if due_s - time > _NEGLIGIBLE * settings.early_s:
            break
        due += wait * _bell(time - due_s, settings.late_s if time > due_s else settings.early_s)
    chance = prediction.chances.item(triad) if triad < len(prediction.chances) else 0
    return settings.expected_odds * chance**settings.chord_power * due**settings.time_power


def hasten(
    newer: np.ndarray, present: int, time: float, predictions: Sequence[Prediction], settings: TimingSettings
) -> Prediction | None:
    """Weigh the last row of provisional scores, which describes `time`, in place. Return the prediction borne out.

    That row is too rough to announce a chord by itself, so all others get their scores from the row before.
    Only the chord that sounds likeliest, the present one aside, gains. So where the band plays something else, that is
    never held back, and the predicted chord is not announced.
    """
    values, newer[-1] = newer[-1].tolist(), newer[-2]
    values[present] = -math.inf
    triad = values.index(max(values))
    odds = [change_odds(prediction, triad, time, settings) for prediction in predictions]
    if max(odds, default=0) <= 1 or (best := predictions[odds.index(max(odds))]).triad != triad:
        return None
    newer[-1, triad] = _favoured(values[triad], math.log1p(max(odds)))
    return best


def on_its_beat(time: float, beat: BeatEvent, settings: TimingSettings) -> float:
    """Date a change that was heard a little after a beat from that beat."""
    late_s = (time - beat.time + settings.strum_s) % (60 / beat.bpm)
    return time - late_s if late_s < settings.reach_s else time
