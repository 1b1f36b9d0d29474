import itertools

import numpy as np
import pytest
from support import labels

from rtharmony.features.notes import Note
from rtharmony.note_analyzer import analyse_notes

PLAYED = {
    "C:maj": (48, 60, 64, 67), "A:min": (45, 60, 64, 69), "D:min7": (50, 60, 65, 69), "G:7": (43, 59, 62, 65),
    "C:maj7": (48, 59, 64, 67), "F:maj/3": (45, 60, 65), "G:sus4": (43, 60, 62, 67), "G:maj": (43, 59, 62, 67),
    "B:hdim7": (47, 57, 62, 65), "C:maj/5": (43, 60, 64),
}  # fmt: skip


def notes_of(chords, roll_s=0.0, overlap_s=0.0):
    return [
        Note(n + 0.31 + i * roll_s, n + 1.31 + overlap_s, pitch, 80, True)
        for n, chord in enumerate(chords)
        for i, pitch in enumerate(chord)
    ]


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize(("roll_s", "overlap_s"), [(0, -0.2), (0.045, 0), (0.01, 0.06)])
def test_block_rolled_and_legato_chords_are_one_event_each(roll_s, overlap_s, offline):
    events = analyse_notes(notes_of(PLAYED.values(), roll_s, overlap_s), offline=offline)
    assert labels(events) == list(PLAYED)
    assert [e.time for e in events if e.type == "chord" and e.notes] == pytest.approx(np.arange(len(PLAYED)) + 0.31)
    assert labels(events, "key")[-1] == "C:maj"


def test_a_passing_note_leaves_the_chord_alone():
    tune = [
        Note(0.5 + 0.25 * n, 0.75 + 0.25 * n, pitch, 80, n % 2 == 0) for n, pitch in enumerate((72, 74, 76, 77, 79))
    ]
    assert labels(analyse_notes([*(Note(0, 2, pitch, 80, True) for pitch in (48, 55, 64)), *tune])) == ["C:maj"]


def test_a_long_rest_is_no_chord():
    notes = [Note(start, start + 1, pitch, 80, True) for start in (0, 5) for pitch in (60, 64, 67)]
    assert [e.label for e in analyse_notes(notes) if e.type == "chord"] == ["C:maj", "N", "C:maj"]


def test_a_modulation_is_reported():
    cadence = [PLAYED[label] for label in ("C:maj", "A:min", "D:min7", "G:7")] * 4
    moved = [[pitch + 3 for pitch in chord] for chord in cadence]
    assert labels(analyse_notes(notes_of(cadence + moved), offline=True), "key") == ["C:maj", "Eb:maj"]


@pytest.mark.parametrize("latency_ms", [100, 200, 500, 2000])
def test_the_bound_holds(latency_ms):
    rng = np.random.default_rng(latency_ms)
    starts = np.cumsum(rng.exponential(0.15, 1500) * rng.choice([0, 1, 1, 9], 1500, p=[0.4, 0.3, 0.28, 0.02]))
    notes = [Note(s, s + rng.uniform(0, 0.8), int(rng.integers(40, 80)), 80, True) for s in starts.tolist()]
    chords = [event for event in analyse_notes(notes, latency_ms=latency_ms) if event.type == "chord"]
    assert len(chords) > 50
    assert all(0 <= event.emitted - event.time <= latency_ms / 1000 for event in chords)
    assert all(a.time < b.time for a, b in itertools.pairwise(chords))
