import struct

import av
import numpy as np
import pytest
import soundfile
from support import CHORDS, labels, piece

from rtharmony import HarmonyError
from rtharmony.batch import analyse


def chords_in(path, channels=None):
    return labels(event for step in analyse(path, {"model": None}, channels) for event in step.events)


@pytest.mark.parametrize(
    ("name", "rate", "subtype"),
    [
        ("a.wav", 8000, "PCM_U8"),
        ("LOUD.WAV", 44100, "PCM_16"),
        ("Übung 和音.wav", 96000, "PCM_24"),
        ("a.wav", 192000, "PCM_32"),
        ("a.wav", 352800, "PCM_24"),
        ("a.flac", 384000, "PCM_16"),
        ("a.wav", 48000, "FLOAT"),
        ("a.aiff", 22050, "PCM_16"),
        ("a.flac", 88200, "PCM_24"),
        ("a.flac", 44100, "PCM_16"),
        ("a.ogg", 44100, "VORBIS"),
        ("a.ogg", 48000, "OPUS"),
        ("a.mp3", 32000, "MPEG_LAYER_III"),
    ],
)
def test_every_format_gives_the_same_chords(tmp_path, name, rate, subtype):
    soundfile.write(tmp_path / name, piece(rate=rate), rate, subtype)
    assert chords_in(tmp_path / name) == CHORDS


def test_m4a_from_a_phone(tmp_path):
    with av.open(tmp_path / "Memo.M4A", "w", format="ipod") as container:
        stream = container.add_stream("aac", rate=44100, layout="stereo")
        frame = av.AudioFrame.from_ndarray(np.tile(piece(rate=44100), (2, 1)), format="fltp", layout="stereo")
        frame.rate = 44100
        container.mux([*stream.encode(frame), *stream.encode(None)])
    assert chords_in(tmp_path / "Memo.M4A") == CHORDS


@pytest.mark.parametrize("suffix", ["wav", "aiff", "flac", "ogg", "mp3"])
def test_a_cut_off_file_is_read_as_far_as_it_goes(tmp_path, suffix):
    soundfile.write(path := tmp_path / f"a.{suffix}", piece(), 22050)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 7 // 10])
    assert chords_in(path) in (CHORDS[:2], CHORDS[:3])


def test_channels_are_picked(tmp_path):
    audio = piece(["F#:maj"] * 4)[:, None].repeat(8, axis=1)
    audio[:, 4] = piece()
    soundfile.write(path := tmp_path / "desk.wav", audio, 22050)
    assert (chords_in(path, [5]), chords_in(path, [1, 2])) == (CHORDS, ["F#:maj"])
    with pytest.raises(HarmonyError, match="no channel 9"):
        chords_in(path, [9])


def wave(rate, channels, data=bytes(8000)):
    form = struct.pack("<HHIIHH", 1, channels, rate, 0, 2 * channels, 16)
    return b"RIFF\xff\xff\0\0WAVEfmt \x10\0\0\0" + form + b"data" + struct.pack("<I", len(data)) + data


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"these are lyrics\n" * 99, "no audio"),
        (wave(44100, 1)[:30], "no audio"),
        (wave(44100, 1, b""), "no audio"),
        (wave(44100, 1, b"") + b"LIST\4\0\0\0INFO", "no audio"),
        (wave(1, 1), "8000 to 384000"),
        (wave(2_000_000_000, 1), "8000 to 384000"),
        (wave(44100, 999), "64 channels"),
        (b"ffconcat version 1.0\nfile song.wav\n", "playlist"),
        (b"#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\nsong.wav\n", "playlist"),
    ],
    ids=[
        "empty",
        "text",
        "half a header",
        "no samples",
        "only a tag",
        "1 Hz",
        "2 GHz",
        "999 channels",
        "a playlist",
        "HLS",
    ],
)
def test_unusable_files_are_explained(song, monkeypatch, data, words):
    monkeypatch.chdir(song.parent)
    (path := song.with_name("bad.wav")).write_bytes(data)
    with pytest.raises(HarmonyError, match=words):
        chords_in(path)
