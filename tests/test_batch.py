import numpy as np
import pytest
import soundfile
from media import piped
from support import CHORDS, analyse, labels, piece, write_midi

from rtharmony import HarmonyError, analyze_file, batch


def test_analyze_file_gives_the_events_of_an_analyzer(song):
    options = {"offline": True, "transpose": -2, "vocabulary": "majmin"}
    assert analyze_file(str(song), **options) == analyse(soundfile.read(song)[0], **options)
    assert labels(analyze_file(song, channels=[1])) == CHORDS


def test_midi_is_known_by_its_content(tmp_path):
    path = write_midi(tmp_path / "score", [(60, 64, 67), (57, 60, 64)])
    assert labels(analyze_file(path)) == labels(analyze_file(piped(tmp_path / "pipe", path.read_bytes()))) == CHORDS[:2]
    path.write_bytes(b"ID3\3\0\0\0\0\0\0" + path.read_bytes())
    assert labels(analyze_file(path)) == CHORDS[:2]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [("gone.wav", {}, "No such file"), (".", {}, "directory"), ("song.wav", {"channels": [0]}, "counted from 1")],
)
def test_analyze_file_raises_our_error(song, name, options, words):
    with pytest.raises(HarmonyError, match=words):
        analyze_file(song.parent / name, **options)


def test_a_folder_gives_what_has_the_name_or_the_content_of_music(song, tmp_path):
    named = [tmp_path / f"a.{suffix}" for suffix in ("MOV", "mkv", "mka", "m4b", "bwf", "wv", "ape", "ac3", "avi")]
    for path in named:
        path.touch()
    (unnamed := tmp_path / "take 1").write_bytes(song.read_bytes())
    (tmp_path / ".hidden.wav").touch()
    (tmp_path / "script.ts").write_text("export {}")
    (tmp_path / "album.m3u").write_text("#EXTM3U\nsong.wav\n")
    (tmp_path / "photo.heic").write_bytes(b"\0\0\0\x18ftypheic")
    assert batch.find_inputs([tmp_path]) == sorted([*named, song, unnamed], key=lambda path: path.parts)


def test_a_file_too_long_for_offline_is_refused_by_its_header(tmp_path, monkeypatch):
    soundfile.write(path := tmp_path / "long.wav", np.tile(piece(rate=8000), 20), 8000)
    monkeypatch.setattr(batch, "LONGEST_OFFLINE_H", 70 / 3600)
    with pytest.raises(HarmonyError, match="hours for --offline"):
        next(batch.analyse(path, {"offline": True}, None))
