from dataclasses import replace

import pytest
from grooves import counted

from rtharmony import ChordEvent
from rtharmony.beats.grid import on_grid
from rtharmony.theory.chords import Chord

BEATS = counted(120, 8, start=1) + counted(100, 4, start=20, compound=True)


def moved(*changes, beats=BEATS):
    events = [ChordEvent.of(Chord(root, "maj"), None, time, 99, 1) for time, root in changes]
    return [(event.time, event.root) for event in on_grid(events, beats) if event.type == "chord"]


@pytest.mark.parametrize(("time", "place"), [(1.58, 1.5), (2.9, 3), (1.74, 1.75), (0.3, 0.3), (9.1, 9.1)])
def test_a_change_goes_to_a_beat_or_half_way_but_stays_where_there_is_no_pulse(time, place):
    assert moved((time, 0)) == [(place, 0)]


def test_doubtful_beats_move_nothing():
    assert moved((1.58, 0), beats=[replace(beat, confidence=0.5) for beat in BEATS]) == [(1.58, 0)]


def test_a_push_in_compound_time_goes_to_a_quaver():
    assert moved((20.88, 0), (21.52, 2)) == [(20.8, 0), (21.6, 2)]


def test_a_chord_left_with_no_length_goes():
    assert moved((1, 0), (2.9, 2), (3.1, 7)) == [(1, 0), (3, 7)]
    assert moved((1, 0), (2.9, 2), (3.1, 0)) == [(1, 0)]
