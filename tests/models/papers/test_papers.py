"""Rules that the papers state, checked on the models that implement them."""

import math

import numpy as np
import pytest
from support import analyse, labels, piece

from rtharmony._ext.papers.comb import comb_chroma
from rtharmony.decoding.decisions import Decision
from rtharmony.decoding.grammar import key_changes
from rtharmony.midi.verticals import Vertical, bits
from rtharmony.models import store
from rtharmony.models.papers import pauwels, rocher
from rtharmony.models.papers.breve_features import PAPER_KINDS, Features


def test_pauwels_comb_gives_harmonics_to_their_fundamental():
    def chroma(*partials):
        power = sum(a * a * np.exp(-(((np.arange(800) * 5.0 - hz) / 6) ** 2)) for hz, a in partials)[None]
        comb_chroma(power.astype(np.float32), 5, np.zeros(1, np.float32), 1, 0.6, out := np.zeros((1, 12), np.float32))
        return np.flatnonzero(out[0] > 0.02).tolist()

    assert chroma((220, 1), (440, 0.5), (660, 0.25), (880, 0.12), (1100, 0.06)) == [9]
    assert chroma((220, 1)) == []  # no harmonic supports it
    assert chroma((220, 1), (440, 0.5), (660, 1), (1320, 0.5)) == [4, 9]


def test_pauwels_transitions():
    changes = np.exp(key_changes(0.99))
    assert np.allclose(changes.sum(axis=1), 1)
    assert changes[0, 0] > changes[0, 7] == pytest.approx(changes[0, 21])
    assert changes[0, 7] > changes[0, 2] > changes[0, 6]
    model = pauwels.Pauwels(store.shipped("pauwels"), 0.2)
    grammar = model.grammar()
    assert (grammar.rests_after_modulation, grammar.modulates_on_hold) == (True, False)
    assert model.step_s / (1 - math.exp(grammar.stay[0, 0] / pauwels.LIVE.delta)) == pytest.approx(1.71, abs=0.01)


def test_rocher_edges_are_the_same_in_every_key():
    costs = rocher.edge_costs()
    assert costs[0, 0, 0, 0] == 0
    assert costs[0, 7, 0, 7] == costs[4, 11, 4, 11] == 1 + 1 + 5
    assert costs[0, 0, 0, 21] == pytest.approx(3**1.01 + 4)
    assert costs[2, 14, 2, 14] == pytest.approx(3**1.1 + 4)


@pytest.mark.parametrize(
    ("heard", "smoothed"),
    [("AABAA", "AAAAA"), ("AAABCAAA", "AAAAAAAA"), ("AAABBAAA", "AAAAAAAA"), ("AABCAA", "AABCAA"),
     ("AABACC", "AABACC"), ("AAABBBAAA", "AAABBBAAA"), ("AABAABAA", "AAAAAAAA")],
)  # fmt: skip
def test_rocher_post_smoothing(heard, smoothed):
    model, result = rocher.Rocher(None, 2), list(heard)
    for frame in range(len(heard) + 1):
        changed = frame < len(heard) and (frame == 0 or heard[frame] != heard[frame - 1])
        decisions = [Decision(False, ord(heard[frame]), frame, frame, 1.0)] if changed else []
        for _, chord, start, _, _ in model.refine(decisions, min(frame + 1, len(heard)), 0, frame == len(heard)):
            result[start:] = chr(chord) * (len(heard) - start)
    assert "".join(result) == smoothed


def test_lee_slaney_has_one_key_for_a_file_but_moves_on_live():
    audio = piece(["C:maj", "F:maj", "G:maj", "C:maj"] * 4 + ["E:maj", "A:maj", "B:maj", "E:maj"] * 10, 8000, 1.5)
    assert labels(analyse(audio, 8000, model="lee-slaney", offline=True), "key") == ["E:maj"]
    live = labels(analyse(audio, 8000, model="lee-slaney"), "key")
    assert (live[0], live[-1]) == ("C:maj", "E:maj")


def test_breve_features_by_their_numbers_in_the_paper():
    features = Features(PAPER_KINDS)
    events = [Vertical(0, bits([7, 11, 2, 5]), 11, False), Vertical(1, bits([0, 4, 7]), 0, True)]
    g7, c = 12 * 3 + 7, 0
    counts = features.counts(features.vertical(events), features.metrical(events), np.array([g7, c]))
    assert len(counts) == 43
    # Root twice; G in the next event; the seventh; complete twice; three notes and four; root and third in the bass;
    # a change on the pattern 010; M7 to M by five semitones.
    assert {n + 1: count for n, count in enumerate(counts) if count} == {
        1: 2,
        2: 1,
        3: 1,
        4: 2,
        8: 1,
        9: 1,
        10: 1,
        11: 1,
        16: 1,
        25: 1,
    }
