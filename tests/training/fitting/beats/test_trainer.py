import numpy as np
import pytest
import torch
from grooves import RATE, band

from rtharmony.beats import network as beat_network
from rtharmony.beats.hmm import BEAT
from rtharmony.beats.onsets import INPUTS
from rtharmony.models import store
from rtharmony.training.fitting.beats import examples, trainer
from rtharmony.training.synthesis.rhythm_band import TimedTake


@pytest.mark.parametrize("offline", [False, True])
def test_inference_equals_pytorch(tmp_path, offline):
    torch.manual_seed(0)
    net, features = trainer.BeatNet().half().float(), torch.randn(300, 1, INPUTS)
    store.save(tmp_path / "a.npz", "beats", net.export())
    network = beat_network.build(store.load(tmp_path / "a.npz"), offline)
    found = np.concatenate([network.run(part) for part in np.split(features[:, 0].numpy(), [3, 4, 100])])
    assert len(found) == 300 - beat_network.delay_frames(offline)
    assert found == pytest.approx(net(features)[int(offline), : len(found), 0].detach().numpy(), abs=3e-3)


@pytest.mark.parametrize("centred", [False, True])
def test_the_written_out_gradient_is_right(centred):
    torch.manual_seed(0)
    inputs = [torch.randn(shape, dtype=torch.double, requires_grad=True) for shape in ((9, 2), (6, 2), (2,))]
    assert torch.autograd.gradcheck(lambda *tensors: trainer._Convolution.apply(*tensors, 2, centred), inputs)


def test_a_few_steps_find_the_beats_of_one_take(tmp_path, monkeypatch):
    monkeypatch.setattr(trainer, "_BATCH", 1)
    take = TimedTake([band(120, 16, rate=RATE // 2)], np.arange(70) / 2, np.arange(70) % 4 + 1, 4)
    features, labels = clip = examples.listen(take, np.random.default_rng(0))
    net = trainer.fit([clip], 40, 0, tmp_path / "checkpoint.pt")
    evidence = net(torch.tensor(features[:, None] / examples.FEATURE_SCALE, dtype=torch.float32))
    assert np.corrcoef(evidence[0, :, 0, BEAT].sigmoid().detach(), labels[:, 0])[0, 1] > 0.7


def test_fine_tuning_starts_from_the_given_weights(tmp_path):
    shipped = store.shipped("beats")
    for name, array in trainer.fit([], 0, 0, tmp_path / "checkpoint.pt", shipped).export().items():
        np.testing.assert_array_equal(array, shipped[name])
