import io

import mido
import pytest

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
