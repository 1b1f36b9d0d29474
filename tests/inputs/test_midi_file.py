import mido
import pytest
from mido import Message, MetaMessage, MidiTrack
from support import write_midi

from rtharmony import HarmonyError
from rtharmony.inputs.midi_file import read_notes


@pytest.mark.parametrize("kind", [0, 1])
def test_tempo_pedal_zero_velocity_and_drums(tmp_path, kind):
    tracks = [
        MidiTrack([MetaMessage("set_tempo", tempo=1_000_000, time=960)]),
        MidiTrack([
            Message("note_on", note=60), Message("note_on", note=60, velocity=0, time=480),
            Message("control_change", control=64, value=127), Message("note_on", note=64, time=240),
            Message("note_off", note=64, time=120), Message("control_change", control=64, value=0, time=600),
            Message("note_on", note=67), Message("note_off", note=50, time=480),
        ]),
        MidiTrack([Message("note_on", channel=9, note=38), Message("note_off", channel=9, note=38, time=10)]),
    ]  # fmt: skip
    mido.MidiFile(type=kind, tracks=tracks if kind else [mido.merge_tracks(tracks)]).save(path := tmp_path / "a.mid")
    found = [(note.start, note.end, note.pitch, note.on_beat) for note in read_notes(path)]
    assert found == [(0, 0.5, 60, True), (0.75, 2, 64, False), (2, 3, 67, True)]


@pytest.mark.parametrize("keep", [0, 10, 30])
def test_a_damaged_file_is_explained(tmp_path, keep):
    path = write_midi(tmp_path / "a.mid", [(60, 64, 67)] * 3)
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(HarmonyError, match="not a readable MIDI file"):
        read_notes(path)
