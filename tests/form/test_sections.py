import re
import tracemalloc
from functools import cache

import mido
import numpy as np
import pytest
from grooves import band, beats_of, counted
from support import analyse, run

from rtharmony import Analyzer, ChordEvent, SectionEvent, analyze_file
from rtharmony.events import SECTION_NAMES
from rtharmony.form import features, network, segments
from rtharmony.form.sections import with_sections
from rtharmony.form.settings import SECTIONS
from rtharmony.midi.notes import Note
from rtharmony.outputs.analysis import Analysis
from rtharmony.outputs.files import chord_track, plot, writers
from rtharmony.theory.chords import Chord

RATE, BAR_S = 11025, 2.0
PARTS = {"v": "C Am F G C Em Dm G", "c": "F G E Am Bb F D G"}
FORM = "vvcvcv"
ROOTS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "Bb": 10}
NAMES = [name for part in FORM for name in PARTS[part].split()]


def sections_of(events):
    return [event for event in events if isinstance(event, SectionEvent)]


def pitches(name, shift=0):
    root = (ROOTS[name.rstrip("m")] + shift) % 12
    return [36 + root, 60 + root, 60 + root + (3 if name.endswith("m") else 4), 67 + root]


@cache
def song():
    return band(120, len(NAMES), [f"{name.rstrip('m')}:{'min' if 'm' in name else 'maj'}" for name in NAMES], RATE)


@cache
def heard(**options):
    return analyse(song(), RATE, offline=True, sections=True, **options)


@pytest.fixture
def score(tmp_path):
    track = mido.MidiTrack()
    for name in NAMES:
        track += [mido.Message("note_on", note=pitch, velocity=80) for pitch in pitches(name)]
        track += [mido.Message("note_off", note=pitch, time=1920 * (not n)) for n, pitch in enumerate(pitches(name))]
    mido.MidiFile(tracks=[track]).save(path := tmp_path / "score.mid")
    return path


def played(chords):
    """Return the events and the features of a chord to each bar."""
    notes, events = [], counted(120, 4 * len(chords))
    for bar, own in enumerate(chords):
        notes += [Note(bar * BAR_S, (bar + 1) * BAR_S, pitch, 80, True) for pitch in own]
        chord = Chord(own[0] % 12, "min" if own[2] - own[1] == 3 else "maj")
        events.append(ChordEvent.of(chord, None, bar * BAR_S, 1e6, 1))
    return events, features.of_notes(notes)


def assert_the_form(events, start=0):
    found = sections_of(events)
    assert [section.time - start for section in found] == pytest.approx(8 * BAR_S * np.arange(len(FORM)), abs=0.1)
    assert "".join(section.label for section in found) == "AABABA"
    assert all(section.name in (*SECTION_NAMES, "") and 0 <= section.confidence <= 1 for section in found)
    assert {section.time for section in found[1:]} <= {beat.time for beat in beats_of(events) if beat.position == 1}
    assert [event.time for event in events] == sorted(event.time for event in events)
    assert all(event.time <= event.emitted for event in events)


def test_like_sections_share_a_letter_and_begin_on_bar_lines():
    assert_the_form(heard())


def test_a_midi_file_has_sections_and_keeps_its_chords(score):
    events = analyze_file(score, offline=True, sections=True)
    assert_the_form(events)
    assert [e for e in events if e.type != "section"] == analyze_file(score, offline=True, beats=True)


@pytest.mark.xfail(
    strict=True, reason="a verse and a chorus that sound alike and always come together are run into one"
)
def test_a_verse_and_chorus_that_differ_only_in_their_chords():
    chords = [pitches(name) for part in "vcvcvc" for name in PARTS[part].split()]
    found = sections_of(with_sections(*played(chords), 0, len(chords) * BAR_S))
    assert "".join(section.label for section in found) == "ABABAB"


@pytest.mark.parametrize(
    ("letters", "chords", "expected"),
    [
        ("ABCDCDCE", "ivvbvbvo", "ABBCBCBD"),  # a first verse with no band
        ("ABCBCB", "vvcvcv", "ABCBCB"),  # an intro over the verse
        ("ABCBCDC", "illllll", "ABCBCDC"),  # one loop under the verse, the chorus and the bridge
        ("ABCBC", "illll", "ABCBC"),
    ],
)
def test_a_lone_section_joins_the_one_group_whose_chords_it_has(letters, chords, expected):
    is_copy = np.array([[own == other for other in chords] for own in chords])
    groups = segments._with_copies_joined([ord(letter) - ord("A") for letter in letters], is_copy)
    assert "".join(chr(ord("A") + group) for group in groups) == expected


@pytest.mark.parametrize(("groups", "second"), [([0, 1, 1], "verse"), ([0, 1, 2], "intro"), ([0, 0, 1], "intro")])
def test_what_follows_the_intro_and_comes_again_is_no_second_intro(groups, second):
    scores = np.log([[0.9 if name == said else 0.01 for name in network.NAMES] for said in ("intro", "intro", "verse")])
    assert segments._names(scores, np.full(3, 16.0), groups, SECTIONS) == ["intro", second, "verse"]


def test_a_part_of_a_midi_file_keeps_the_files_clock(score):
    found = sections_of(analyze_file(score, offline=True, sections=True, start_s=32))
    assert found[0].time == pytest.approx(32, abs=0.1)
    assert found[1:] and {section.time for section in found[1:]} <= {48, 64, 80}


def test_blocks_do_not_matter_and_a_second_stream_keeps_the_clock():
    analyzer, edges = (
        Analyzer(RATE, offline=True, sections=True),
        np.random.default_rng(1).integers(len(song()), size=40),
    )
    assert [e for block in np.split(song(), np.sort(edges)) for e in analyzer.process(block)] == []
    assert analyzer.flush() == heard()
    assert_the_form(analyzer.process(song()) + analyzer.flush(), start=len(song()) / RATE)


def test_corrected_chords_are_transposed_and_within_the_vocabulary():
    chords = [event for event in heard(transpose=3, vocabulary="majmin") if event.type == "chord" and event.notes]
    assert [chord.notes for chord in chords] == [tuple(sorted({p % 12 for p in pitches(name, 3)})) for name in NAMES]


def test_a_papers_model_gets_sections_and_keeps_its_chords():
    events = analyse(audio := song()[: 40 * RATE], RATE, model="pauwels", offline=True, sections=True)
    assert sections_of(events)
    assert [e for e in events if e.type != "section"] == analyse(audio, RATE, model="pauwels", offline=True, beats=True)


@pytest.mark.parametrize("seconds", [0, 0.01, 0.06, 0.3, 2.5, 5, 30])
@pytest.mark.parametrize("kind", ["silence", "drone", "noise"])
def test_a_clip_with_no_beats(kind, seconds):
    time = np.arange(int(seconds * RATE)) / RATE
    drone = sum(0.1 * np.sin(2 * np.pi * hertz * time) for hertz in (220, 277.2, 329.6))
    audio = {"silence": 0 * time, "drone": drone, "noise": np.random.default_rng(0).normal(0, 0.1, len(time))}[kind]
    found = sections_of(analyse(audio, RATE, offline=True, sections=True))
    assert bool(found) == (kind != "silence") or seconds < 0.1
    assert all(0 <= section.time <= section.emitted and np.isfinite(section.confidence) for section in found)


def test_a_long_set_is_cut_into_its_songs_in_bounded_memory():
    songs, rng = 10, np.random.default_rng(3)
    tunes = [rng.choice(["C", "Dm", "Em", "F", "G", "Am"], 16) for _ in range(songs)]
    events, sound = played([pitches(name, 5 * n) for n, tune in enumerate(tunes) for name in np.tile(tune, 6)])
    tracemalloc.start()
    found = sections_of(with_sections(events, sound, 0, songs * 96 * BAR_S))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # comparing every two bars of the set would take several times that
    starts = np.array([section.time for section in found])
    assert all(np.abs(starts - 96 * BAR_S * number).min() <= 2 * BAR_S for number in range(songs))
    assert all(re.fullmatch("[A-Z]", section.label) for section in found)


def test_a_files_name_asks_for_sections(score, tmp_path):
    assert run("analyze", score, "-o", lab := tmp_path / "score.sections.lab").returncode == 0
    assert [float(line.split()[0]) for line in lab.read_text().splitlines()] == pytest.approx(range(0, 96, 16), abs=0.1)


def test_sections_in_each_output(tmp_path):
    given = [(1, "A", "verse"), (8, "A", "verse"), (16, "B", ""), (40, "C", "=サビ 2")]
    found = [SectionEvent(time, 48, label, name, 0.9) for time, label, name in given]
    analysis = Analysis("song", sorted([*found, *counted(120, 96)], key=lambda event: event.time), 48)
    labels = [line.split("\t")[2] for line in writers.section_labels(analysis).splitlines()]
    assert labels == ["X", "A:verse", "A:verse", "B", "C:=サビ_2"]
    assert "    8.00  section A verse             90%\n" in writers.text(analysis)
    assert "section,40,48,C,'=サビ 2,,0.9\n" in writers.csv(analysis)
    (path := tmp_path / "chords.mid").write_bytes(chord_track.midi(analysis))
    messages = list(mido.MidiFile(path, charset="utf-8"))
    times = np.cumsum([message.time for message in messages]).round(2)
    markers = [(time, message.text) for time, message in zip(times, messages, strict=True) if message.type == "marker"]
    assert markers == [(1, "[A] verse"), (8, "[A] verse"), (16, "[B]"), (40, "[C] =サビ 2")]


def test_the_plot_names_each_section_on_each_of_its_rows(monkeypatch, tmp_path):
    pytest.importorskip("matplotlib")
    figures, found = [], [SectionEvent(0, 50, "A", "verse", 1), SectionEvent(20, 50, "B", "chorus", 1)]
    monkeypatch.setattr(plot, "save", lambda figure, path: figures.append(figure))
    plot.chord_chart(tmp_path / "song.png", Analysis("song", found, 50))
    assert [text.get_text() for text in figures[0].axes[0].texts] == ["A  verse", "B  chorus", "… B  chorus"]
