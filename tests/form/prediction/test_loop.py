"""Prediction through the public analyzers."""

from functools import cache

import mido
import numpy as np
import pytest
from support import analyse, assert_one_line, labels, parse, run, write_midi

from rtharmony import Analyzer, HarmonyError, NoteAnalyzer, analyze_file
from rtharmony.inputs import synth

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
