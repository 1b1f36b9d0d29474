import numpy as np
import pytest

from rtharmony import HarmonyError
from rtharmony._ext.papers.carpe_diem import carpe_diem
from rtharmony.midi.verticals import Vertical, bits
from rtharmony.models.papers.breve_features import KEYBOARD_KINDS, Features
from rtharmony.training.fitting.papers import perceptron

FEATURES = Features(KEYBOARD_KINDS, extra=True)


def examples(seed, count):
    return perceptron.labelled(*perceptron.block_chords(count, np.random.default_rng(seed)))


def test_a_paths_score_is_its_feature_counts_times_the_weights():
    ((events, _),) = examples(0, 60)
    weights = np.random.default_rng(0).normal(size=FEATURES.size)
    fired, patterns = FEATURES.vertical(events), FEATURES.metrical(events)
    score, path = carpe_diem(*perceptron.graph(FEATURES, weights, fired, patterns))
    assert score == pytest.approx(FEATURES.counts(fired, patterns, path) @ weights)


def test_it_learns_to_name_unseen_chords():
    weights, ((events, truth),) = perceptron.fit(FEATURES, examples(1, 800)), examples(2, 100)
    _, found = carpe_diem(*perceptron.graph(FEATURES, weights, FEATURES.vertical(events), FEATURES.metrical(events)))
    assert (found == truth).mean() > 0.95


def test_the_chorale_table(tmp_path):
    row = "0106b_,7, NO, NO,YES, NO, NO,YES, NO, NO, NO, NO,YES, NO,D,2,BbM7\r\n"
    (path := tmp_path / "bach.csv").write_text(row, "utf-8-sig")
    ((events, labels),) = perceptron.read_chorales(path)
    assert (events, labels.tolist()) == ([Vertical(7, bits([2, 5, 10]), 2, False)], [12 * 3 + 10])
    path.write_text(row + row.replace("YES", "JA"))
    with pytest.raises(HarmonyError, match="line 2"):
        perceptron.read_chorales(path)
