import numpy as np
import pytest
import torch

from rtharmony import HarmonyError
from rtharmony._ext.key.tracker import summarise
from rtharmony.models import store
from rtharmony.models.key import cues, scorer
from rtharmony.models.key.settings import KeySettings
from rtharmony.training.corpora.chroma import read_chroma
from rtharmony.training.corpora.songs import read_spans
from rtharmony.training.fitting.key import examples, trainer


@pytest.fixture(scope="module")
def charts():
    rng = np.random.default_rng(0)
    return [examples.from_chart(rng) for _ in range(40)]


def test_set_lists_keep_cues_and_keys_together(charts):
    """However a song is moved and misheard, the chord on its tonic is the commonest."""
    set_lists, by_degree = trainer.SetLists({"charts": charts}, np.random.default_rng(0)), np.zeros(12)
    for _ in range(20):
        for step, key in zip(*next(set_lists.chunks()), strict=True):
            if key >= 0:
                by_degree += np.roll(step[:, cues.CHORDS].sum(axis=1), -key)
    assert by_degree[0] > 2 * by_degree[1:].max()


def test_the_scorer_runs_what_was_fitted(charts, tmp_path):
    net = trainer.fit({"charts": charts}, 3, seed=0)
    store.save(tmp_path / "a.npz", "stage", {scorer.PREFIX + name: a for name, a in net.export().items()})
    rows = charts[0].rows[:120].astype(np.float32)
    options = KeySettings(weight_per_s=1 / examples.ROW_S, floor=0, change_boost=0, history_weight=0)
    scores = scorer.KeyScorer(store.load(tmp_path / "a.npz"), examples.ROW_S, options).score(rows)[1::2]
    steps = summarise(rows.reshape(-1, 2, *rows.shape[1:]).mean(axis=1))[..., cues.READ]
    output, _ = net(torch.tensor(steps).transpose(0, 1)[:, :, None], net.rest(1))
    logits = output[:, :, 0, :2].permute(1, 2, 0).flatten(1).detach().numpy()
    assert np.ptp(logits, axis=1).max() > 0.1
    assert np.allclose(scores, logits - logits.max(axis=1, keepdims=True), atol=5e-3)


def test_chroma_starts_on_c_and_follows_the_labels(tmp_path):
    from_a = np.isin(range(12), (0, 4, 7)).astype(int)  # A major
    (path := tmp_path / "bothchroma.csv").write_text(f'"a.wav",0,{",".join(map(str, [*from_a, *from_a]))}\r\n' * 30)
    chroma = read_chroma(path)
    assert np.flatnonzero(chroma.treble[0]).tolist() == [1, 4, 9]
    assert np.flatnonzero(chroma.in_tune_with(read_spans("", b"0 1 Bb:maj", None)).bass[0]).tolist() == [2, 5, 10]
    for text in ("a;b\n", ""):
        path.write_text(text)
        with pytest.raises(HarmonyError, match="not a table of chroma"):
            read_chroma(path)
