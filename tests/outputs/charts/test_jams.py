import io
from dataclasses import replace

import jams
import pytest
from charting import song

from rtharmony.outputs.charts.jams import text
from rtharmony.theory.chords import ALL_QUALITIES

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of the way in which jams calls jsonschema


def loaded(analysis):
    return jams.load(io.StringIO(text(analysis)), validate=True, strict=True)


def test_it_holds_chords_keys_beats_and_sections_with_their_confidences():
    analysis = song("N*2 [A:verse] Bb*2 Gm7/F [B] D", keys=((1, "Bb"), (4, "F#m")), artist="Björk", capo=3)
    jam = loaded(analysis)
    found = {each.namespace: [tuple(observation) for observation in each.data] for each in jam.annotations}
    assert found["chord"] == [(0, 1, "N", 0.9), (1, 1, "Bb:maj", 0.9), (2, 2, "G:min7/b7", 0.9), (4, 2, "D:maj", 0.9)]
    assert found["key_mode"] == [(1, 3, "Bb:major", 1), (4, 2, "F#:minor", 1)]
    assert found["tempo"] == [(0, 6, 120, 1)]
    assert found["beat"][3:5] == [(1.5, 0, 4, 1), (2, 0, 1, 1)]
    assert found["segment_open"] == [(1, 3, "verse", 0.8), (4, 2, "B", 0.8)]
    assert found["segment_salami_upper"] == [(1, 3, "A", 0.8), (4, 2, "B", 0.8)]
    assert (jam.file_metadata.title, jam.file_metadata.artist, jam.file_metadata.duration) == ("song", "Björk", 6)


def test_every_quality_is_valid():
    chords = loaded(song(" ".join(f"Db:{quality}/b3" for quality in ALL_QUALITIES))).annotations[0]
    assert [observation.value for observation in chords][:3] == ["Db:maj/b3", "C#:min/b3", "C#:dim/b3"]
    assert len(chords.data) == len(ALL_QUALITIES)


def test_silence_is_one_stretch_of_no_chord():
    chords = loaded(replace(song("N"), events=[], start_s=0.5)).annotations[0]
    assert [tuple(observation) for observation in chords] == [(0.5, 1.5, "N", None)]
