"""Prediction through the public analyzers."""

from functools import cache

import mido
import numpy as np
import pytest
from support import analyse, assert_one_line, labels, parse, run, write_midi

from rtharmony import Analyzer, BeatEvent, HarmonyError, NoteAnalyzer, analyze_file
from rtharmony.decoding.model import Evidence
from rtharmony.form.prediction import timing
from rtharmony.form.prediction.chords import Prediction
from rtharmony.form.prediction.settings import TIMING
from rtharmony.inputs import synth
from rtharmony.theory.chords import Chord

RATE, BPM = 11025, 116
BAR_S = 240 / BPM
LOOP = ["C:maj", "A:min", "F:maj", "G:maj"]
BARS = [*LOOP * 4, "C:maj", "E:min", "D:min"]  # A minor is expected for E minor, and shares two of its notes
PITCHES = [(48, 60, 64, 67), (45, 60, 64, 69), (41, 60, 65, 69), (43, 59, 62, 67)]


@cache
def song():
    chords = np.concatenate([synth.strum(label, BAR_S, RATE) for label in BARS])
    return chords + np.resize(synth.drums(4 * len(BARS) + 1, BPM, RATE), len(chords))


@cache
def heard(**options):
    return analyse(song(), RATE, **options)


def of_type(events, kind):
    return [event for event in events if event.type == kind]


def delays_s(events, bars):
    chords = of_type(events, "chord")
    return [
        next(e.emitted for e in chords if e.label == BARS[bar] and e.emitted > (bar - 0.5) * BAR_S) - bar * BAR_S
        for bar in bars
    ]


def test_a_loop_is_predicted_and_its_chords_come_sooner():
    events = heard(foresee=True, sections=True)
    for bar in range(8, 17):
        event = [e for e in of_type(events, "next") if e.emitted < bar * BAR_S - 0.25][-1]
        assert (event.label, event.time) == (BARS[bar], pytest.approx(bar * BAR_S, abs=0.15))
    assert min(sooner := delays_s(events, range(8, 17))) > 0
    assert np.mean(sooner) < np.mean(delays_s(heard(), range(8, 17)))
    assert all(0 <= event.emitted - event.time <= 0.2 for event in of_type(events, "chord"))
    assert [event.emitted for event in events] == sorted(event.emitted for event in events)


def test_when_the_loop_changes_the_old_chord_is_not_announced_and_the_new_one_is_not_late():
    events = heard(foresee=True, sections=True)
    assert labels(events) == BARS
    assert all(np.array(delays_s(events, (17, 18))) <= delays_s(heard(), (17, 18)))


def test_nothing_new_comes_unasked():
    assert {event.type for event in heard()} == {"chord", "key"}
    assert {event.type for event in analyse(song()[: 8 * RATE], RATE, sections=True)} == {
        "chord", "key", "beat", "section"
    }  # fmt: skip


@pytest.mark.parametrize("options", [{"beats": True}, {"foresee": True, "sections": True}])
def test_events_depend_neither_on_the_blocks_nor_on_later_audio(options):
    analyzer, audio = Analyzer(RATE, **options), song()[: 25 * RATE]
    blocks = np.split(audio, np.sort(np.random.default_rng(0).integers(len(audio), size=400)))
    found = [event for block in blocks for event in analyzer.process(block)]
    assert found == [event for event in heard(**options) if event.emitted <= 25]


def test_a_transposed_song_is_predicted_and_hastened_alike():
    plain, higher = heard(foresee=True, sections=True), heard(foresee=True, transpose=3)
    for kind in ("chord", "next"):
        late = [[e for e in of_type(events, kind) if e.root >= 0 and 16 < e.emitted < 34] for events in (plain, higher)]
        assert [((e.root + 3) % 12, e.emitted) for e in late[0]] == [(e.root, e.emitted) for e in late[1]]


@pytest.mark.parametrize("options", [{"model": "pauwels"}, {"latency_ms": 100}, {"latency_ms": 900}, {"key": "C"}])
def test_it_predicts_under_other_options(options):
    events = analyse(song()[: round(10.9 * BAR_S * RATE)], RATE, foresee=True, **options)
    assert of_type(events, "next")[-1].root == 7


def test_a_change_costs_less_on_a_sure_beat_than_between_beats():
    moments = (1.5, 1), (1.75, 1), (1.75, 0)
    on, off, unsure = (timing.beat_log_odds(time, BeatEvent(1, 1, 1, 4, 120, sure), TIMING) for time, sure in moments)
    assert on > unsure == 0 > off


def evidence_of(chances):
    scores = np.full((1, 73), -12, np.float32)
    scores[0, list(chances)] = np.log(list(chances.values()))
    return Evidence(scores, np.zeros((1, 24), np.float32), newer=scores[None].copy())


@pytest.mark.parametrize(("likeliest", "is_favoured"), [(0, True), (5, False)], ids=["the present", "a surprise"])
def test_the_predicted_chord_never_overtakes_a_surprise(likeliest, is_favoured):
    prediction = Prediction(Chord(7, "maj"), 7, np.eye(24)[7], np.ones(1), np.array([2.0]), np.nan)
    newer = evidence_of({likeliest: 0.9, 7: 0.05}).chords.repeat(2, axis=0)
    assert (timing.hasten(newer, 0, 2.0, [prediction], TIMING) is prediction) == is_favoured
    assert np.exp(newer[-1, [likeliest, 7]]) == pytest.approx([0.9, 0.99 if is_favoured else 0.05], abs=0.03)


@pytest.mark.parametrize("predicted", [[], [7], [5]])
def test_the_newest_hop_alone_announces_only_a_predicted_chord(predicted):
    predictions = [
        Prediction(Chord(n, "maj"), n, np.eye(24)[n], np.ones(1), np.array([2.0]), np.nan) for n in predicted
    ]
    newer = np.r_[evidence_of({0: 0.9, 5: 0.01}).chords, evidence_of({0: 0.1, 5: 0.85}).chords]
    timing.hasten(newer, 0, 2.0, predictions, TIMING)
    assert np.exp(newer[-1, 5]) == pytest.approx(1 if predicted == [5] else 0.01, abs=0.005)


@pytest.mark.parametrize(("heard_s", "dated_s"), [(2.05, 1.97), (1.9, 1.9), (2.25, 2.25)])
def test_only_a_change_just_after_a_beat_is_dated_from_it(heard_s, dated_s):
    assert timing.on_its_beat(heard_s, BeatEvent(1.5, 1.5, 4, 4, 120, 1), TIMING) == pytest.approx(dated_s)


@pytest.mark.parametrize(("chance", "stays"), [(0.1, True), (0.001, False)])
def test_an_early_chord_outlasts_a_doubt_but_not_clear_evidence(chance, stays):
    evidence = evidence_of({7: chance, 0: 0.6})
    timing.sustained(evidence, Chord(7, "maj"), TIMING)
    assert (evidence.chords.argmax() == 7) == stays


def test_midi_is_predicted_from_a_file_and_from_messages(tmp_path):
    path = write_midi(tmp_path / "loop.mid", PITCHES * 5)
    streams = []
    for ticks in (1, 7):
        analyzer, events, time = NoteAnalyzer(foresee=True, sections=True), [], 0.0
        for message in mido.MidiFile(path):
            for moment in np.linspace(time, time := time + message.time, ticks + 1)[1:-1]:
                events += analyzer.advance(moment)
            events += analyzer.process(message, time)
        streams.append(events)
    assert streams[0] == streams[1]
    for events in (streams[0], analyze_file(path, foresee=True, sections=True)):
        assert of_type(events, "section")[0].label == "A"
        for second in range(8, 20):
            event = [e for e in of_type(events, "next") if e.emitted < second - 0.25][-1]
            assert (event.label, event.time) == (LOOP[second % 4], pytest.approx(second, abs=0.15))


def test_the_command_line(tmp_path):
    path = write_midi(tmp_path / "loop.mid", PITCHES * 3)
    assert labels(parse(run("analyze", path, "--foresee", "--format", "jsonl").stdout), "next")[-2] == "G:maj"
    assert_one_line(run("analyze", path, "--foresee", "--offline"), "--foresee", "--offline")


def test_what_cannot_work_offline_is_refused():
    with pytest.raises(HarmonyError, match="only live"):
        Analyzer(RATE, foresee=True, offline=True)
    with pytest.raises(HarmonyError, match="analyze_file"):
        NoteAnalyzer(sections=True, offline=True)
