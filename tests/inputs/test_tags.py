import av
import mido
import numpy as np
import pytest

from rtharmony.inputs.tags import Tags, read_tags


@pytest.mark.parametrize(
    ("suffix", "codec"), [("flac", "flac"), ("mp3", "mp3"), ("m4a", "aac"), ("opus", "libopus"), ("wav", "pcm_s16le")]
)
def test_an_audio_file(tmp_path, suffix, codec):
    with av.open(path := tmp_path / f"song.{suffix}", "w") as container:
        container.metadata.update(title="Jóga\n(live)", artist="Björk")
        stream = container.add_stream(codec, 48000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 9600), np.int16), "s16", "mono")
        frame.sample_rate = 48000
        container.mux([*stream.encode(frame), *stream.encode(None)])
    assert read_tags(path) == Tags("Jóga (live)", "Björk")


@pytest.mark.parametrize(("name", "title"), [("Für Elise", "Für Elise"), ("Track 1", ""), ("Grand Piano", "")])
def test_a_midi_file(tmp_path, name, title):
    mido.MidiFile(tracks=[mido.MidiTrack([mido.MetaMessage("track_name", name=name)])]).save(tmp_path / "song.mid")
    assert read_tags(tmp_path / "song.mid") == Tags(title)


def test_what_cannot_be_read_has_none(tmp_path):
    (tmp_path / "bad.mp3").write_text("no")
    assert [read_tags(tmp_path / name) for name in ("bad.mp3", "missing.mp3", "")] == [Tags()] * 3
