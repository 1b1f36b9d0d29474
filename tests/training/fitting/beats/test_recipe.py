import numpy as np
import pytest
import soundfile
from grooves import RATE, band

from rtharmony import HarmonyError
from rtharmony.models import store
from rtharmony.training.fitting import dataset
from rtharmony.training.fitting.beats import examples, recipe, trainer
from rtharmony.training.synthesis.rhythm_band import TimedTake


@pytest.fixture
def make(tmp_path, monkeypatch):
    """The first fitting gives the shipped network, since a few steps would make no teacher."""
    take = TimedTake([band(120, 16, rate=RATE // 2)], np.arange(70) / 2, np.arange(70) % 4 + 1, 4)
    dataset.write_shard(tmp_path / "grooves-0/0000", [examples.listen(take, np.random.default_rng(0))])
    (music := tmp_path / "music").mkdir()

    def fit(clips, steps, seed, checkpoint, start=None, real=trainer.fit):
        return real(clips, steps if start else 0, seed, checkpoint, start or store.shipped("beats"))

    monkeypatch.setattr(trainer, "fit", fit)
    return lambda: recipe.make(tmp_path, tmp_path, 0.1, 2, 0, lambda action, tasks, _: [*map(action, tasks)], music)


def test_unlabelled_music_is_learnt_from(make, tmp_path):
    soundfile.write(tmp_path / "music/band.flac", band(100, 14) / 2, RATE)
    soundfile.write(tmp_path / "music/short.flac", band(100, 1) / 2, RATE)
    moved = np.abs(make()["layers.weight"] - store.shipped("beats")["layers.weight"])
    assert 0 < moved.max() < 0.01
    tempi = [np.median(np.load(shard)[..., 2]) for shard in tmp_path.glob("pseudo-labelled-*/*/labels.npy")]
    assert tempi == pytest.approx([100, 100], rel=0.11)  # one for each round


def test_a_folder_with_nothing_to_learn_from_is_refused(make, tmp_path):
    with pytest.raises(HarmonyError, match="no audio file"):
        make()
    (tmp_path / "music/no-music").mkdir()
    soundfile.write(noise := tmp_path / "music/no-music/hiss.flac", np.zeros(RATE), RATE)
    with pytest.raises(HarmonyError, match="no audio file outside no-music"):
        make()
    noise.unlink()
    soundfile.write(tmp_path / "music/silence.flac", np.zeros(32 * RATE), RATE)
    with pytest.raises(HarmonyError, match="steady beat"):
        make()
