import numpy as np
import pytest
import torch
from scipy.special import softmax
from support import piece

from rtharmony.models import store
from rtharmony.models.stage import network
from rtharmony.training.corpora.songs import read_spans
from rtharmony.training.fitting import dataset
from rtharmony.training.fitting.net import Circular, Net
from rtharmony.training.fitting.stage import trainer
from rtharmony.training.synthesis.band import Take


@pytest.fixture(scope="module")
def clip():
    rows = "".join(f"{2 * n} {2 * n + 2} {('C', 'A:min')[n % 2]}\n" for n in range(16))
    take = Take(piece(["C:maj", "A:min"] * 8, 11025, 2), read_spans("", rows.encode(), b"0 32 C:maj"))
    return dataset.listen(take, np.random.default_rng(0))


def infer(parameters, features, bits=16):
    output = np.zeros((len(features), 12, network.OUTPUTS), np.float32)
    network.build(parameters, bits=bits).run(np.ascontiguousarray(features), output)
    return output


@pytest.mark.parametrize("weights", ["shipped", "random"])
def test_cython_equals_pytorch(clip, tmp_path, weights):
    torch.manual_seed(0)
    net, parameters = Net(), store.shipped("stage")
    if weights == "random":
        store.save(tmp_path / "random.npz", "stage", net.export())
        parameters = store.load(tmp_path / "random.npz")
        assert np.allclose(parameters["notes.weight"], net.notes.weight.detach().T, atol=1e-3)
    net.adopt(parameters)
    assert all(np.array_equal(array, parameters[name]) for name, array in net.export().items())
    features = clip[0] / np.float32(dataset.FEATURE_SCALE)
    expected, _ = net(torch.tensor(features).transpose(0, 1)[:, :, None], net.rest(1))
    errors = np.abs(infer(parameters, features) - expected[:, :, 0].transpose(0, 1).detach().numpy())
    assert errors.max() < 0.05  # of logits that span 30: the kernels round the weights to about ten bits
    assert errors.mean() < 0.004


def test_eight_bits_keep_the_probabilities(clip):
    features = clip[0] / np.float32(dataset.FEATURE_SCALE)
    fine, coarse = (infer(store.shipped("stage"), features, bits)[..., 48:61] for bits in (16, 8))
    fine, coarse = (softmax(logits.reshape(len(features), -1), axis=1) for logits in (fine, coarse))
    assert 0 < np.abs(fine - coarse).sum(axis=1).mean() < 0.02
    assert np.abs(fine - coarse).max() < 0.05


def test_the_fourier_form_is_a_circular_convolution():
    torch.manual_seed(0)
    layer, x = Circular(5, 7), torch.randn(12, 3, 5)
    direct = sum(x.roll(-shift, 0) @ taps for shift, taps in enumerate(layer.weight.view(12, 5, 7)))
    assert torch.allclose(layer(x), direct.relu(), atol=1e-5)


def test_labels_line_up_with_what_the_shipped_network_hears(clip):
    output = infer(store.shipped("stage"), clip[0] / np.float32(dataset.FEATURE_SCALE))
    for head, ahead in enumerate(network.LOOK_AHEADS[1:], 1):
        heard = output[ahead:, :, 16 * head : 16 * head + 13].swapaxes(1, 2).reshape(-1, 156).argmax(axis=1)
        assert (heard == clip[1][: len(heard), 0]).mean() > 0.96


def test_fitting_lowers_the_loss_and_resumes_exactly(clip, tmp_path):
    whole, resumed = trainer.Trainer([clip], seed=1), trainer.Trainer([clip], seed=1)
    losses = [whole.advance(3e-3) for _ in range(3)]
    whole.save(tmp_path / "checkpoint.pt")
    resumed.restore(tmp_path / "checkpoint.pt")
    later = [whole.advance(3e-3) for _ in range(6)]
    assert later == [resumed.advance(3e-3) for _ in range(6)]
    assert later[-1] < 0.8 * losses[0]
