"""The follower on events that are made by hand, so that no test here depends on the chord or beat networks."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from rtharmony import BeatEvent, ChordEvent, KeyEvent
from rtharmony.form.prediction.cues import cues_at
from rtharmony.form.prediction.follower import Follower
from rtharmony.form.prediction.history import CHROMA, SPAN, History
from rtharmony.form.prediction.settings import LIVE_SECTIONS, PREDICTION
from rtharmony.theory.chords import parse_harte
from rtharmony.theory.keys import Key

LOOP = ["C:maj", "Ab:maj", "E:min7", "Bb:maj"]  # no corpus would suggest it
VERSE = ["C:maj", "C:maj", "A:min", "A:min", "F:maj", "G:maj", "C:maj", "C:maj"]
CHORUS = ["D:min", "E:min", "D:min", "E:min", "Bb:maj", "Bb:maj", "G:maj", "G:maj"]


def played(bars, bpm=120, meter=4, start=0.0, key="C"):
    beat_s, events = 60 / bpm, [KeyEvent.of(Key.parse(key), start, start + 3, 1)]
    for bar, label in enumerate(bars):
        time = start + bar * meter * beat_s
        if not bar or label != bars[bar - 1]:
            events.append(ChordEvent.of((harmony := parse_harte(label)) and harmony.chord, None, time, time + 0.15, 1))
        events += [BeatEvent(time + n * beat_s, time + n * beat_s, n + 1, meter, bpm, 1) for n in range(meter)]
    return sorted(events, key=lambda event: event.emitted)


def followed(events, kind="next"):
    found = Follower(0.2, True, True).process(events, events[-1].emitted)
    return [event for event in found if event.type == kind]


def in_force(predictions, time):
    return [event for event in predictions if event.emitted <= time - 0.25][-1]


def assert_predicted(predictions, bars, bar_s, first, start=0.0):
    for bar in range(first, len(bars)):
        event = in_force(predictions, start + bar * bar_s)
        assert parse_harte(event.label) == parse_harte(bars[bar]), bar
        assert event.time == pytest.approx(start + bar * bar_s, abs=0.1), bar


@pytest.mark.parametrize(("bpm", "meter"), [(120, 4), (66, 4), (150, 3), (100, 5), (200, 4)])
def test_a_loop_is_predicted_on_time_from_its_third_round(bpm, meter):
    predictions = followed(played(LOOP * 5, bpm, meter))
    assert_predicted(predictions, LOOP * 5, meter * 60 / bpm, first=8)
    assert predictions[-1].confidence > 0.8
    assert len(predictions) <= 1.6 * 20
    for event in predictions[1:]:
        assert event.beats == pytest.approx((event.time - event.emitted) * bpm / 60, abs=0.01)
        assert event.time > event.emitted


@pytest.mark.parametrize("bpm", [73, 101, 137])
def test_a_loop_needs_no_beats(bpm):
    events = [event for event in played(LOOP * 5, bpm) if event.type != "beat"]
    assert_predicted(followed(events), LOOP * 5, 240 / bpm, first=8)


def test_missed_beats_and_a_halved_tempo_do_no_harm():
    events = []
    for event in played(LOOP * 6, 140):
        if event.type != "beat" or event.time < 12:
            events.append(event)
        elif event.position % 2 and not 20 < event.time < 23:
            events.append(replace(event, position=event.position // 2 + 1, meter=2, bpm=70))
    assert_predicted(followed(events), LOOP * 6, 240 / 140, first=8)


def test_one_wrong_chord_does_not_lose_the_loop():
    bars = LOOP * 7
    assert_predicted(followed(played([*bars[:17], "F:min", *bars[18:]])), bars, 2, first=19)


def test_with_no_history_the_corpora_say_where_a_cadence_goes():
    for key, bars, tonic in (("C", ["C:maj", "D:min", "G:7"], "C:maj"), ("E", ["E:maj", "F#:min", "B:7"], "E:maj")):
        event = followed(played(bars, key=key))[-1]
        assert (event.label, event.time) == (tonic, 6)
        assert event.confidence < 0.9


def test_a_distant_prediction_is_less_sure():
    events = played([label for label in LOOP * 5 for _ in range(3)])
    settings = ((replace(PREDICTION, unheard_rate=rate), LIVE_SECTIONS) for rate in (0, PREDICTION.unheard_rate))
    bold, wary = (
        in_force([e for e in Follower(0.2, True, False, s).process(events, 120) if e.type == "next"], 109)
        for s in settings
    )
    assert bold.time == wary.time == 114
    assert 0.85 * bold.confidence < wary.confidence < 0.95 * bold.confidence


def test_a_pause_ends_the_song():
    first, second = played([*LOOP * 4, "N", "N", "N"]), played(LOOP[:2] * 8, start=40)
    found, alone = ([e for e in followed(events) if e.emitted > 44] for events in (first + second, second))
    assert [(e.label, e.time) for e in found] == [(e.label, e.time) for e in alone]
    assert next((e.label, e.time) for e in followed(first + second, "section") if e.emitted > 40) == ("A", 40)


@pytest.mark.parametrize(("bpm", "forgets"), [(120, False), (95, True)])
def test_a_new_key_at_a_new_tempo_is_a_new_song(bpm, forgets):
    later = [e for e in played(["A:maj", "D:maj"] * 3, bpm, start=64) if e.type != "key"]
    follower = Follower(0.2, True, True)
    follower.process([*played(LOOP * 8), *later, KeyEvent.of(Key.parse("A"), 70, 80, 1)], 80)
    assert (follower.history.steps[0].time > 50) == forgets


def test_a_long_gap_in_the_input_costs_nothing():
    follower = Follower(0.2, True, True)
    follower.process(played(LOOP), 8)
    follower.step([], 1e9)
    assert not follower.history.steps


def test_the_history_stays_bounded():
    history = History()
    for event in played(LOOP * 80):
        history.hear(event)
    assert len(history.steps) == len(history.chords) == SPAN


def test_a_hasty_chord_leaves_the_history_once_its_step_has_been_heard():
    history = History()
    for event in played(["C:maj", "G:7", "G:7"]):
        history.hear(event)
    history.change(4, parse_harte("F:maj").chord)
    for time in np.arange(0, 5.9, 0.05):
        history.hear_chances(time, np.eye(25)[0 if time < 2 else 7 if time < 4.5 else 5])
    assert history.columns().triads.tolist() == [0] * 4 + [7] * 5 + [5] * 3
    assert (history.chords[8].quality, history.steps[8].onset) == ("7", 2)


def test_the_tune_tells_apart_passages_with_the_same_chords():
    rng, endings = np.random.default_rng(3), ["F:maj", "D:min"]
    order, tunes = [0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 0, 1], rng.random((2, 12, CHROMA), np.float32) ** 4
    bars = [label for turn in order for label in ("C:maj", "A:min", endings[turn])]
    follower, found = Follower(0.2, True, False), []
    for event in played(bars):
        found += follower.process([event], event.emitted)
        if event.type == "beat":
            turn, beat = divmod(round(2 * event.time), 12)
            follower.history.hear_chroma(event.time, tunes[order[turn], beat])
    found = [event for event in found if event.type == "next"]
    said = [in_force(found, 6 * turn + 4).label for turn in range(5, len(order))]
    assert said == [endings[turn] for turn in order[5:]]


def test_how_often_it_is_called_makes_no_difference():
    events, follower, found = played(VERSE + CHORUS + VERSE), Follower(0.2, True, True), []
    times = [-1, *np.sort(np.random.default_rng(0).uniform(0, 50, 200)), 50]
    for before, now in pairwise(times):
        found += follower.process([event for event in events if before < event.emitted <= now], now)
    assert found == Follower(0.2, True, True).process(events, 50)


def test_the_cues_of_training_never_read_ahead():
    history, rng = History(), np.random.default_rng(1)
    for event in played(list(rng.choice([*LOOP, "N"], 40))):
        history.hear(event)
        history.hear_chroma(event.time, rng.random(CHROMA, np.float32))
    nows = np.array([0, 3, 17, 70, 120])
    together = cues_at(history.columns(), nows)
    for row, now in enumerate(nows):
        alone = cues_at(history.columns(now + 1), [now])
        for name, one, many in zip(alone._fields, alone, together, strict=True):
            np.testing.assert_array_equal(one[0], many[row], err_msg=name)


def test_sections_are_announced_within_3_s_and_one_that_comes_round_keeps_its_letter():
    sections = followed(played((VERSE + CHORUS) * 3), "section")
    assert (sections[0].label, sections[0].time) == ("A", 0)
    assert all(0 <= event.emitted - event.time < 3 for event in sections)
    assert len(sections) <= 8
    labels = {round(event.time): event.label for event in sections}
    assert labels[32] == labels[64]
    assert len(set(labels.values())) > 1


def test_any_four_chords_make_a_loop():
    rng, roots = np.random.default_rng(2), ["C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"]
    for _ in range(12):
        loop = [f"{root}:{rng.choice(['maj', 'min'])}" for root in rng.permutation(roots)[:4]]
        bpm = int(rng.integers(70, 170))
        assert_predicted(followed(played(loop * 3, bpm)), loop * 3, 240 / bpm, first=8)
