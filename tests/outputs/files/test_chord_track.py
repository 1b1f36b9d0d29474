import io
from dataclasses import replace
from itertools import accumulate

import mido
import pytest
from charting import song
from grooves import counted

from rtharmony import BeatEvent
from rtharmony.outputs.analysis import Analysis
from rtharmony.outputs.files import chord_track
from rtharmony.theory.tempo_map import Meter, Tempo, TempoMap


@pytest.mark.parametrize(("beats", "unit", "clocks"), [(4, 4, 24), (6, 8, 36), (12, 8, 36), (7, 8, 12), (2, 2, 48)])
def test_a_time_signature_clicks_on_its_beat(beats, unit, clocks):
    tempo_map = TempoMap([Tempo(0, 0, 0.5)], [Meter(0, beats, unit)])
    data = chord_track.midi(Analysis("", [BeatEvent(0, 0, 1, beats, 120, 1)], 4, tempo_map))
    found = [m.clocks_per_click for m in mido.MidiFile(file=io.BytesIO(data)) if m.type == "time_signature"]
    assert found == [clocks]


def test_the_wait_before_a_pickup_holds_no_chord():
    analysis = song("A7*1 D Bm", counted(96, 9, 0.3, position=4))
    early = [
        replace(event, time=0.05) if event.time == 0.3 and event.type == "chord" else event for event in analysis.events
    ]
    messages = list(mido.MidiFile(file=io.BytesIO(chord_track.midi(replace(analysis, events=early)))))
    times = accumulate(message.time for message in messages)
    markers = {message.text: time for message, time in zip(messages, times, strict=True) if message.type == "marker"}
    assert markers == pytest.approx({"A7": 0.3, "D": 0.925, "Bm": 3.425}, abs=0.013)  # tempi are steadied
