import numpy as np
import pytest
import torch
from playing import blocks
from support import CHORDS, labels, write_midi

from rtharmony._ext.clavier.roll import AHEAD_FEATURES, STEP_FEATURES
from rtharmony.models import store
from rtharmony.models.clavier import network as clavier_network
from rtharmony.note_analyzer import analyse_notes
from rtharmony.training.corpora.chroma import FOLDER, STEP_S
from rtharmony.training.corpora.songs import Song, read_spans
from rtharmony.training.fitting.clavier import examples, trainer
from rtharmony.training.fitting.dataset import NO_CHORD
from rtharmony.training.synthesis.sequencer import Sequencer


@pytest.fixture
def songs(tmp_path):
    chords = "".join(f"{n} {n + 1} {CHORDS[n % 4]}\n" for n in range(60)).encode()
    midi = write_midi(tmp_path / "a.mid", [(48, 64, 67), (45, 60, 64), (41, 57, 60), (43, 59, 62)] * 15)
    spans, rows = read_spans("a", chords, b"0 60 C"), np.zeros((round(60 / STEP_S), 26))
    for start, end, harmony, _ in spans:  # bass and treble, from A
        columns = [2 + (harmony.root + 3) % 12, *(14 + (harmony.root + step + 3) % 12 for step in harmony.steps)]
        rows[round(start / STEP_S) : round(end / STEP_S), columns] = 2
    (folder := tmp_path / FOLDER / "a").mkdir(parents=True)
    np.savetxt(folder / "bothchroma.csv", rows, "%d", ",")
    return [Song("a", spans, midi.read_bytes(), tmp_path)]


def test_inference_equals_training(tmp_path):
    torch.manual_seed(0)
    net = trainer.Net().half().float()
    store.save(path := tmp_path / "a.npz", "clavier", net.export())
    features = torch.rand(12, 9, 1, STEP_FEATURES + AHEAD_FEATURES)
    expected = net(features, torch.zeros(4, 12, 1, clavier_network.WIDTH))[0].detach().numpy().swapaxes(1, 2)
    network, steps = clavier_network.build(store.load(path)), features[:, :, 0].numpy().swapaxes(0, 1)
    first, summaries, mixed = zip(*(network.step(step[:, :STEP_FEATURES].copy()) for step in steps), strict=True)
    soon = [network.soon(s, step[:, STEP_FEATURES:].copy()) for s, step in zip(summaries, steps, strict=True)]
    whole = [network.whole(*pair) for pair in zip(summaries[::-1], mixed[::-1], strict=True)][::-1]
    found = np.array([first, np.add(first, soon), np.add(first, whole)])
    assert found[..., : clavier_network.OUTPUTS] == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("source", ["band", "cover", "arrangement", "pianist", "exercise"])
def test_performances_play_their_labels(songs, source):
    sequencer = Sequencer(songs, songs)
    clips = [examples.describe(sequencer.perform(36, np.random.default_rng(seed), source)) for seed in range(4)]
    features, truth = (np.concatenate(arrays) for arrays in zip(*clips, strict=True))
    steps = np.flatnonzero((truth[:, 0] >= 0) & (truth[:, 0] != NO_CHORD))
    sounding = features[..., 5:10].sum(axis=2)
    assert sounding[steps, truth[steps, 0] % 12].mean() > 2 * sounding[steps].mean()


def test_training_is_seeded_and_its_result_runs(songs, tmp_path):
    for name in "ab":
        store.save(tmp_path / f"{name}.npz", "clavier", trainer.train(songs, songs, hours=0.03, steps=1, seed=0))
    assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()
    assert labels(analyse_notes(blocks("C3 E4 G4 | A2 C4 E4"), model=tmp_path / "a.npz")) == CHORDS[:2]
