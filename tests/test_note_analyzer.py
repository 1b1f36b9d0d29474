import itertools

import mido
import numpy as np
import pytest
from playing import blocks, messages
from support import labels, parse, run, write_midi

from rtharmony import HarmonyError, NoteAnalyzer, analyze_file
from rtharmony.midi.notes import Note
from rtharmony.models import MIDI_MODELS
from rtharmony.note_analyzer import analyse_notes

PLAYED = {
    "C:maj": (48, 60, 64, 67), "A:min": (45, 60, 64, 69), "D:min7": (50, 60, 65, 69), "G:7": (43, 59, 62, 65),
    "C:maj7": (48, 59, 64, 67), "F:maj/3": (45, 60, 65), "G:sus4": (43, 60, 62, 67), "G:maj": (43, 59, 62, 67),
    "B:hdim7": (47, 57, 62, 65), "C:maj/5": (43, 60, 64),
}  # fmt: skip


@pytest.fixture(params=MIDI_MODELS)
def model(request):
    return request.param


def notes_of(chords, roll_s=0.0, overlap_s=0.0):
    return [
        Note(n + 0.31 + i * roll_s, n + 1.31 + overlap_s, pitch, 80, True)
        for n, chord in enumerate(chords)
        for i, pitch in enumerate(chord)
    ]


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize(("roll_s", "overlap_s"), [(0, -0.2), (0.045, 0), (0.01, 0.06)])
def test_block_rolled_and_legato_chords_are_one_event_each(roll_s, overlap_s, offline, model):
    events = analyse_notes(notes_of(PLAYED.values(), roll_s, overlap_s), offline=offline, model=model)
    assert labels(events) == list(PLAYED)
    assert [e.time for e in events if e.type == "chord" and e.notes] == pytest.approx(np.arange(len(PLAYED)) + 0.31)
    assert labels(events, "key")[-1] == "C:maj"


def test_a_passing_note_leaves_the_chord_alone(model):
    tune = [
        Note(0.5 + 0.25 * n, 0.75 + 0.25 * n, pitch, 80, n % 2 == 0) for n, pitch in enumerate((72, 74, 76, 77, 79))
    ]
    assert labels(analyse_notes([*(Note(0, 2, pitch, 80, True) for pitch in (48, 55, 64)), *tune], model=model)) == [
        "C:maj"
    ]


def test_a_long_rest_is_no_chord(model):
    notes = [Note(start, start + 1, pitch, 80, True) for start in (0, 5) for pitch in (60, 64, 67)]
    assert [e.label for e in analyse_notes(notes, model=model) if e.type == "chord"] == ["C:maj", "N", "C:maj"]


def test_a_modulation_is_reported(model):
    cadence = [PLAYED[label] for label in ("C:maj", "A:min", "D:min7", "G:7")] * 4
    moved = [[pitch + 3 for pitch in chord] for chord in cadence]
    assert labels(analyse_notes(notes_of(cadence + moved), offline=True, model=model), "key") == ["C:maj", "Eb:maj"]


def random_playing(count, seed):
    rng = np.random.default_rng(seed)
    starts = np.cumsum(rng.exponential(0.15, count) * rng.choice([0, 1, 1, 9], count, p=[0.4, 0.3, 0.28, 0.02]))
    notes = [Note(s, s + rng.uniform(0.01, 0.8), int(rng.integers(40, 80)), 80, True) for s in starts.round(2).tolist()]
    return notes + blocks("C3 E4 G4 | A2 C4 E4 G4 | F2 A3 C4 | G2 B3 F4", 0.3, start=notes[-1].start + 3)


@pytest.mark.parametrize("latency_ms", [80, 120, 200, 500, 2000])
def test_the_bound_holds(latency_ms, model):
    events = analyse_notes(random_playing(250, latency_ms), latency_ms=latency_ms, model=model)
    chords = [event for event in events if event.type == "chord"]
    assert len(chords) > 8
    assert all(0 <= event.emitted - event.time <= latency_ms / 1000 for event in chords)
    assert all(a.time < b.time for a, b in itertools.pairwise(chords))
    assert all(a.emitted <= b.emitted for a, b in itertools.pairwise(events))


@pytest.mark.parametrize("options", [{}, {"latency_ms": 100}, {"latency_ms": 700}, {"offline": True}], ids=str)
def test_events_do_not_depend_on_how_time_is_cut_and_come_when_they_say(options, model):
    notes = list({note.pitch: note for note in random_playing(150, 1)}.values())  # no key is struck twice
    notes += blocks("C3 E4 G4 | A2 C4 E4 | F2 A3 C4", start=max(note.end for note in notes) + 0.5, gap_s=0.1)
    analyzer, now, found = NoteAnalyzer(model=model, **options), 0.0, []
    for time, message in messages(notes):
        while now < time:
            before, now = now, min(time, now + 0.0137)
            found += (events := analyzer.advance(now))
            assert all(before - 1e-6 <= event.emitted <= now + 1e-6 for event in events)
        found += analyzer.process(message, time)
    found += analyzer.flush()
    assert len(found) > 4
    assert found == analyse_notes(notes, model=model, **options)


def test_a_mido_file_can_be_played_through_with_its_signature(tmp_path):
    file = mido.MidiFile(
        write_midi(tmp_path / "a.mid", [(42, 58, 61), (47, 63, 66), (49, 65, 68, 71), (42, 58, 61)] * 2)
    )
    file.tracks[0].insert(0, mido.MetaMessage("key_signature", key="Gb"))
    file.save(file.filename)
    analyzer = NoteAnalyzer(offline=True)
    events = [event for message in file for event in analyzer.process(message)] + analyzer.flush()
    assert [event.name for event in events[:4]] == ["Gb major", "Gb", "Cb", "Db7"]
    *same, last = analyze_file(file.filename, offline=True)
    assert (same, last.label, last.time) == (events, "N", 8)


def test_a_pinned_spelling_reaches_a_midi_file(tmp_path):
    path = write_midi(tmp_path / "a.mid", [(39, 54, 58), (46, 62, 65, 68, 72)])
    result = run("analyze", path, "--key", "D# minor", "--vocabulary", "extended", "--format", "jsonl")
    assert [event["name"] for event in parse(result.stdout)][:2] == ["D# minor", "D#m"]
    assert (
        run("analyze", path, "--key", "D# minor", "--format", "midi", "--output-dir", tmp_path / "out").returncode == 0
    )
    assert [m.key for m in mido.MidiFile(tmp_path / "out" / "a.mid") if m.type == "key_signature"] == ["D#m"]


def test_a_flush_lets_go_of_notes_and_keeps_the_clock_and_the_channels():
    analyzer = NoteAnalyzer()
    analyzer.process(mido.Message("control_change", channel=3, control=0, value=127), 0)
    analyzer.process(mido.Message("program_change", channel=3), 0)
    for time, chord, label in ((1, (48, 64, 67), "C:maj"), (1.7e9, (50, 65, 69), "D:min")):
        analyzer.process(mido.Message("note_on", channel=3, note=42), time)
        for pitch in chord:
            analyzer.process(mido.Message("note_on", note=pitch), time)
        assert analyzer.sounding() == list(chord)
        events = analyzer.advance(time + 0.5) + analyzer.flush()
        assert [(event.label, event.time) for event in events if event.type == "chord"] == [(label, time)]


def test_a_jump_of_the_clock_ends_the_stream_and_loses_nothing():
    analyzer, events = NoteAnalyzer(offline=True), []
    for time, message in messages(blocks("C3 E4 G4") + blocks("D3 F4 A4", start=9000)):
        events += analyzer.process(message, time)
    chords = [(event.label, event.time) for event in events + analyzer.flush() if event.type == "chord"]
    assert chords == [("C:maj", 0), ("N", 2), ("D:min", 9000)]


def test_mistakes_are_explained():
    analyzer = NoteAnalyzer()
    analyzer.advance(2)
    for mistake, words in {
        lambda: analyzer.advance(1): "from 2 on",
        lambda: analyzer.advance(float("nan")): "seconds",
        lambda: analyzer.process([0x90, 60, 64], 3): "mido message",
        lambda: NoteAnalyzer(model="stage"): "listens to audio",
        lambda: NoteAnalyzer(20): "least is 80 ms",
    }.items():
        with pytest.raises(HarmonyError, match=words):
            mistake()


@pytest.mark.parametrize("option", ["key", "model", "vocabulary", "transpose"])
@pytest.mark.parametrize("value", [5.5, b"C", ["C"]])
def test_an_option_of_the_wrong_type_is_a_harmony_error(option, value):
    with pytest.raises(HarmonyError):
        NoteAnalyzer(**{option: value})
