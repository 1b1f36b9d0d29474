import numpy as np
import pytest
import soundfile
from media import ffmpeg
from support import piece

from rtharmony.inputs.audio_file import kind_of


def kind(folder, data):
    (path := folder / "unnamed").write_bytes(data)
    return kind_of(path)


def test_runs_of_frames_are_found_even_from_the_middle_of_one(tmp_path):
    soundfile.write(source := tmp_path / "a.wav", piece(), 22050)
    recipes = {
        "-f mp3 -ar 44100 -q:a 2": "MP3", "-f mp3 -ar 22050": "MP3", "-f mp3 -ar 8000": "MP3",
        "-f mp2 -ar 48000": "MP3",
        "-f adts": "AAC", "-f ac3 -ar 44100": "AC-3", "-f ac3 -ar 48000": "AC-3", "-f eac3 -ar 48000": "AC-3",
        "-f mpegts": "MPEG-TS", "-f mpegts -mpegts_m2ts_mode 1": "MPEG-TS",
    }  # fmt: skip
    ffmpeg("-i", source, *(word for n, recipe in enumerate(recipes) for word in (*recipe.split(), tmp_path / str(n))))
    for n, name in enumerate(recipes.values()):
        assert kind(tmp_path, (tmp_path / str(n)).read_bytes()[0 if name == "MPEG-TS" else 3001 :]) == name


@pytest.mark.parametrize(
    "start",
    [b"", b"\xff\xfb\x90\x00", b"\xff\xfb\x94\x00", b"\xff\xf1\x50\x80", b"\x0b\x77\0\0", b"G@\0\x10", b"ID3\0"],
)
def test_raw_pcm_is_no_format_whatever_it_begins_with(tmp_path, start):
    rng, music = np.random.default_rng(0), piece()[:8000]
    tone = np.tile((9000 * np.sin(np.arange(48) * np.pi / 24)).astype("<i2"), 200).reshape(200, -1).view(np.uint8)
    tone[:, : len(start)] = list(start)
    assert kind(tmp_path, tone.tobytes()) is None
    assert kind(tmp_path, start * 4000) is None
    for gain in 10 ** rng.uniform(-4, 0.5, 10):
        words = (np.clip(gain * music, -1, 0.999) * 2**31).astype("<i4").view(np.uint8).reshape(-1, 4)
        for samples in (words[:, 3] ^ 128, words[:, 2:], words[:, 1:], words, (gain * music).astype("<f4")):
            assert kind(tmp_path, start + samples.tobytes()) is None
