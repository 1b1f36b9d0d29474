"""The priors on when a chord changes."""

import numpy as np
import pytest

from rtharmony import BeatEvent
from rtharmony._ext.form.timing import BeatPrior, Hastener
from rtharmony.features.engine import BATCH, HOP, ChromaEngine
from rtharmony.features.filters import RATE
from rtharmony.form.prediction.chords import Prediction
from rtharmony.form.prediction.cues import WAITS
from rtharmony.form.prediction.loop import on_its_beat
from rtharmony.form.prediction.settings import TIMING
from rtharmony.theory.chords import Chord


def clock_from(time):
    """Its first frame describes about this time."""
    return ChromaEngine(RATE).clock(HOP / RATE, time)


def gain_at(time, beat):
    prior = BeatPrior(clock_from(time), TIMING, BATCH)
    prior.expect(beat)
    prior.advance(1)
    return prior.change[0]


def test_a_change_costs_less_on_a_sure_beat_than_between_beats():
    moments = (1.5, 1), (1.75, 1), (1.75, 0)
    on, off, unsure = (gain_at(time, BeatEvent(1, 1, 1, 4, 120, sure)) for time, sure in moments)
    assert on > unsure == 0 > off


@pytest.mark.parametrize("time", [0.5, 2.5], ids=["before it is sent", "long after it"])
def test_a_beat_counts_only_for_a_while(time):
    assert gain_at(time, BeatEvent(1, 1, 1, 4, 120, 1)) == 0


def scores_of(*rows):
    scores = np.full((len(rows), 1, 73), -12, np.float32)
    for row, chances in zip(scores, rows, strict=True):
        row[0, list(chances)] = np.log(list(chances.values()))
    return scores


def hasten(newer, predicted):
    """C major is sounding, and the predicted triad is due just now."""
    hastener = Hastener(scores_of({0: 1})[0], newer, clock_from(2), TIMING)
    hastener.hold(Chord(0, "maj"), 0)
    if predicted is not None:
        waits, times = np.eye(WAITS)[0], 2 + np.arange(WAITS)
        hastener.expect(Prediction(Chord(predicted, "maj"), predicted, np.eye(24)[predicted], waits, times, np.nan))
    hastener.advance(1)
    return np.exp(newer[-1, 0])


@pytest.mark.parametrize(("likeliest", "is_favoured"), [(0, True), (5, False)], ids=["the present", "a surprise"])
def test_the_predicted_chord_never_overtakes_a_surprise(likeliest, is_favoured):
    chances = hasten(scores_of(*[{likeliest: 0.9, 7: 0.05}] * 2), 7)
    assert chances[[likeliest, 7]] == pytest.approx([0.9, 0.99 if is_favoured else 0.05], abs=0.03)


@pytest.mark.parametrize("predicted", [None, 7, 5])
def test_the_newest_hop_alone_announces_only_a_predicted_chord(predicted):
    chances = hasten(scores_of({0: 0.9, 5: 0.01}, {0: 0.1, 5: 0.85}), predicted)
    assert chances[5] == pytest.approx(1 if predicted == 5 else 0.01, abs=0.005)


@pytest.mark.parametrize(("heard_s", "dated_s"), [(2.05, 1.97), (1.9, 1.9), (2.25, 2.25)])
def test_only_a_change_just_after_a_beat_is_dated_from_it(heard_s, dated_s):
    assert on_its_beat(heard_s, BeatEvent(1.5, 1.5, 4, 4, 120, 1), TIMING) == pytest.approx(dated_s)


@pytest.mark.parametrize(("chance", "until", "stays"), [(0.1, 3, True), (0.001, 3, False), (0.1, 1, False)])
def test_an_early_chord_outlasts_a_doubt_but_not_clear_evidence_or_its_youth(chance, until, stays):
    (scores,) = scores_of({7: chance, 0: 0.6})
    hastener = Hastener(scores, scores_of({0: 1}, {0: 1}), clock_from(2), TIMING)
    hastener.hold(Chord(7, "maj"), until)
    hastener.advance(1)
    assert (scores.argmax() == 7) == stays
