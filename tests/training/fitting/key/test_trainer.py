import numpy as np
import pytest
import torch

from rtharmony import HarmonyError
from rtharmony._ext.key.tracker import summarise, with_lines
from rtharmony.models import store
from rtharmony.models.key import cues, network, scorer
from rtharmony.models.key.settings import KeySettings
from rtharmony.training.corpora.chroma import read_chroma
from rtharmony.training.corpora.songs import read_spans
from rtharmony.training.fitting.key import examples, trainer
from rtharmony.training.fitting.key.set_lists import SetLists


@pytest.fixture(scope="module")
def charts():
    rng = np.random.default_rng(0)
    return [examples.from_chart(rng) for _ in range(40)]


def test_set_lists_keep_cues_and_keys_together(charts):
    """However a song is moved and misheard, the chord on its tonic is the commonest."""
    set_lists, by_degree = SetLists({"charts": charts}, np.random.default_rng(0)), np.zeros(12)
    for _ in range(20):
        chunk = next(set_lists.chunks())
        for step, key in zip(chunk.inputs, chunk.keys, strict=True):
            if key >= 0:
                by_degree += np.roll(step[:, cues.CHORDS].sum(axis=1), -key)
    assert by_degree[0] > 2 * by_degree[1:].max()


def test_both_scorers_run_the_filters_that_were_fitted(charts, tmp_path):
    net = trainer.fit({"charts": charts}, 3, seed=0)
    store.save(tmp_path / "a.npz", "stage", {network.PREFIX + name: a for name, a in net.export().items()})
    rows = charts[0].rows[:120].astype(np.float32)
    means = examples.pooled(with_lines(rows.copy()), np.arange(0, len(rows), 2))
    output, _ = net(torch.tensor(summarise(means)[..., : cues.INPUTS]).transpose(0, 1)[:, :, None], net.rest(1))
    live, offline, _ = (b.detach().numpy()[:, 0] for b in trainer.beliefs_of(output, torch.full((2, 1, 24), 1 / 24)))

    settings = KeySettings(weight_per_s=1 / examples.ROW_S, floor=1e-9, head_weight=0)
    arguments = store.load(tmp_path / "a.npz"), examples.ROW_S, settings
    whole_file = scorer.OfflineKeyScorer(*arguments)
    whole_file.hear(rows)
    whole_file.finish()
    for scores, beliefs in (
        (scorer.KeyScorer(*arguments).score(rows), live),
        (whole_file.score(0, len(rows)), offline),
    ):
        odds = np.exp(scores[1::2])
        assert np.ptp(beliefs, axis=1).max() > 0.05
        assert np.allclose(odds / odds.sum(axis=1, keepdims=True), beliefs, atol=0.01)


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
