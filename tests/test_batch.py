import io

import mir_eval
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


def test_an_open_file_and_an_array_give_the_events_of_the_path(song, tmp_path):
    samples, rate = soundfile.read(song, dtype="int16")
    with song.open("rb") as file:
        assert analyze_file(file) == analyze_file(song) == analyze_file(samples, sample_rate=rate)
        assert not file.closed
    stereo = np.column_stack([0 * samples, samples])
    assert analyze_file(stereo, sample_rate=rate, channels=[2]) == analyze_file(song)
    score = write_midi(tmp_path / "a.mid", [(60, 64, 67)])
    assert analyze_file(io.BytesIO(score.read_bytes())) == analyze_file(score)


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (np.zeros(9000), {}, "needs a sample_rate"),
        (np.zeros((2, 9000)), {"sample_rate": 8000}, "block.T"),
        (np.zeros(0), {"sample_rate": 8000}, "no audio"),
        (np.zeros(8000), {"sample_rate": 8000, "start_s": 1}, "ends at 1 s"),
        (np.zeros(8000), {"sample_rate": 8000, "start_s": -1}, "from zero up"),
        (np.zeros(8000), {"sample_rate": 8000, "duration_s": float("nan")}, "above zero"),
        (io.StringIO("text"), {}, '"rb"'),
        (io.BytesIO(), {}, "is empty"),
        (b"RIFF", {}, "io.BytesIO"),
        (None, {}, "expected a path"),
        ("song.wav", {"sample_rate": 8000}, "only with an array"),
    ],
)
def test_what_cannot_be_taken_gets_advice(source, options, words):
    with pytest.raises(HarmonyError, match=words):
        analyze_file(source, **options)


@pytest.mark.parametrize("offline", [False, True])
def test_a_part_is_analysed_as_if_cut_out_but_keeps_the_clock(song, offline):
    samples, rate = soundfile.read(song)
    found, cut = analyze_file(song, start_s=1, duration_s=2, offline=offline), samples[rate : 3 * rate]
    expected = analyse(cut, offline=offline)
    assert [e.label for e in found] == [e.label for e in expected]
    assert [e.time - 1 for e in found] == pytest.approx([e.time for e in expected], abs=1e-5)
    assert found.intervals()[0].ravel()[[0, -1]].tolist() == [1, 3]


def test_a_part_of_a_midi_file(tmp_path):
    path = write_midi(tmp_path / "a.mid", [(60, 64, 67), (57, 60, 64), (53, 57, 60), (55, 59, 62)])
    (_, (start, _), (_, end), *_), _ = analyze_file(path, offline=True).intervals()
    found = analyze_file(path, offline=True, beats=True, start_s=start + 0.1, duration_s=end - start - 0.2)
    assert found.intervals()[1] == CHORDS[1:3]
    assert all(start < event.time < end for event in found)


@pytest.mark.parametrize("offline", [False, True])
def test_mir_eval_reads_the_intervals(song, offline):
    events = analyze_file(song, offline=offline)
    truth = np.array([[0.0, 1], [1, 2], [2, 3], [3, 4]])
    assert mir_eval.chord.evaluate(truth, CHORDS, *events.intervals())["majmin"] > 0.85
    times, keys = events.intervals("key")
    assert (times[0, 0], times[-1, 1], mir_eval.key.weighted_score("C major", keys[-1])) == (0, 4, 1)
