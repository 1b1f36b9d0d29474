import numpy as np
import soundfile
from support import assert_one_line, run

from rtharmony.outputs.base import Audio
from rtharmony.outputs.files import recorder
from rtharmony.outputs.files.recorder import Recorder


def test_a_killed_take_is_readable_and_never_overwritten(live, song):
    process = live("--input", song, "--record", take := song.with_name("take.wav"))
    process.expect("F:maj")
    process.child.kill()
    process.finish()
    (heard, rate), (played, _) = soundfile.read(take), soundfile.read(song)
    assert len(heard) > rate == 22050
    assert np.array_equal(heard, played[: len(heard)])
    assert_one_line(run("live", "--no-osc", "--input", song, "--record", take), "exists")
    assert len(soundfile.read(take)[0]) == len(heard)


def test_gaps_are_filled_and_new_parts_begun(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "LARGEST_BYTES", 3 * 8000 * 3.5)
    output, second = Recorder(tmp_path / "take.wav"), np.full((8000, 1), 0.5, np.float32)
    for time, rate in ((0, 8000), (2, 8000), (4, 8000), (5, 16000)):
        output.handle(Audio(time, second, rate))
    output.close()
    assert soundfile.read(tmp_path / "take.wav")[0][::8000].tolist() == [0.5, 0, 0.5]
    assert [soundfile.info(tmp_path / f"take-{n}.wav").duration for n in (2, 3)] == [1, 0.5]


def test_data_of_an_odd_length_is_padded_after_every_block(tmp_path):
    output = Recorder(path := tmp_path / "take.wav")
    for frames in (1, 2, 3):
        output.handle(Audio((frames - 1) / 8000, np.full((1, 1), 0.25, np.float32), 8000))
        data = path.read_bytes()
        assert len(data) == 44 + 3 * frames + frames % 2 == 8 + int.from_bytes(data[4:8], "little")
        assert soundfile.read(path)[0].tolist() == [0.25] * frames
    output.close()
