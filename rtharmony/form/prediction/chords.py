"""The next chord and its time: from the history to the network, and from its answers to few events."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._ext.form.network import PredictionNetwork
from ...events import ChordEvent, NextEvent
from ...theory.chords import Chord
from ...theory.encoding import decode
from ...theory.keys import Key
from .cues import WAITS, cues_at
from .history import NONE, History, triad_of
from .network import shipped_layers
from .settings import PredictionSettings

_SOONEST_S = 0.01  # after `emitted`
_NEAR = 3  # steps
_STEPS = np.arange(WAITS)


class Prediction(NamedTuple):
    chord: Chord
    triad: int
    chances: np.ndarray  # of each triad
    waits: np.ndarray  # the chance of each wait, if the triad is right
    times: np.ndarray  # at which each wait ends
    repeated_s: float  # when the change comes if the chord lasts as long as it did in the best match; or NaN

    def transposed(self, semitones: int) -> "Prediction":
        if not semitones:
            return self
        chord = replace(self.chord, root=(self.chord.root + semitones) % 12)
        chances = np.roll(self.chances.reshape(2, 12), semitones, axis=1).ravel()
        return self._replace(chord=chord, triad=triad_of(chord), chances=chances)


def predict(history: History, index: int, network: PredictionNetwork) -> Prediction:
    """Predict the first change after one of the history's steps."""
    network.read(cues := cues_at(history.columns(index + 1), [index]))
    steps, chances = history.steps, network.chord_chances()
    triad = max((code for code in range(NONE) if code != steps[index].triad), key=chances.item)
    waits, times = network.wait_chances(triad), history.ahead(index, 1).time + history.step_s * _STEPS

    names: defaultdict[Chord | None, float] = defaultdict(float)
    likeliest, most, repeated_s = int(waits.argmax()), 0.0, math.nan
    for match, vote in network.votes_for(triad):
        change = cues.voted_steps.item(match)
        if vote > most and abs(cues.voted_waits.item(match) - likeliest) <= 1:
            most, repeated_s = vote, steps[index].onset + steps[change].onset - steps[change - 1].onset
        change += change < index and steps[change + 1].triad == triad  # by then, its name had been heard properly
        names[history.chords[change]] += vote
    chord = max(names, key=names.__getitem__, default=None) or decode(triad)
    return Prediction(chord, triad, chances, waits, times, repeated_s)


class ChordPredictor:
    """Predicts at every step, and sends a prediction only where it differs enough from the one that is out."""

    def __init__(self, settings: PredictionSettings) -> None:
        self._settings, self._network = settings, PredictionNetwork(shipped_layers().weights)
        self.newest: Prediction | None = None
        self._candidates_s = math.nan, math.nan  # its time by the grid, and by the repeat
        self._sent: tuple[int, NextEvent] | None = None  # with its triad
        self._onset = math.nan  # of the chord that the newest follows
        self._grid_lead_s = 0.0  # how much nearer to the last changes the grid has come than the repeats

    def drop(self) -> None:
        self.newest = self._sent = None

    def update(self, history: History, index: int, key: Key | None, beat_s: float, now: float) -> list[NextEvent]:
        step = history.steps[index]
        if step.onset != self._onset:
            self._judge_timing(step.triad, step.onset)
            self._onset, self._sent = step.onset, None
        if step.triad == NONE or step.time - step.onset > 2 * WAITS * history.step_s:  # a rest, or a drone
            self.drop()
            return []
        self.newest = new = predict(history, index, self._network)
        wait = np.where(new.times > now, new.waits, 0).argmax()
        self._candidates_s = float(new.times[wait]), new.repeated_s
        if (not step.bar or self._grid_lead_s < 0) and new.repeated_s > now:
            self.newest = new = new._replace(times=new.times + new.repeated_s - new.times[wait])
        time = float(new.times[wait])
        if self._sent and self._gain(new, time, *self._sent, now) < self._settings.revision_gain:
            return []
        confidence = round(float(new.chances[new.triad]) * self._nothing_unheard(time - now), 3)
        time = round(max(time, now + _SOONEST_S), 6)
        event = NextEvent.of(ChordEvent.of(new.chord, key, time, now, confidence), round((time - now) / beat_s, 2))
        self._sent = new.triad, event
        return [event]

    def _nothing_unheard(self, wait_s: float) -> float:
        """Return the chance that no chord comes first which we never hear, and so cannot have learnt."""
        return math.exp(-self._settings.unheard_rate * max(0, wait_s))

    def _gain(self, new: Prediction, time: float, triad: int, sent: NextEvent, now: float) -> float:
        """Return the most that the new prediction adds: in its chord, its time or its confidence.

        That counts only as far as the change is near, since a later step may well bring another revision.
        """
        chance = float(new.chances[new.triad])
        gain = max(
            chance - new.chances[triad], abs(sent.confidence - new.chances[triad] * self._nothing_unheard(time - now))
        )
        if abs(time - sent.time) > self._settings.on_time_s:
            wait, sent_wait = (np.abs(new.times - due).argmin() for due in (time, sent.time))
            still_right = new.waits[sent_wait] if sent.time > now and sent_wait != wait else 0
            gain = max(gain, chance * (new.waits[wait] - still_right))
        return float(gain * new.waits[:_NEAR].sum())

    def _judge_timing(self, triad: int, onset: float) -> None:
        if (last := self.newest) and last.triad == triad and not math.isnan(last.repeated_s):
            most_s = 2 * self._settings.on_time_s
            by_grid, by_repeat = (min(abs(time - onset), most_s) for time in self._candidates_s)
            self._grid_lead_s += (by_repeat - by_grid - self._grid_lead_s) / self._settings.timing_memory
