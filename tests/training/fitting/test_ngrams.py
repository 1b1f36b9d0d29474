import numpy as np
import pytest

from rtharmony.theory.keys import Key
from rtharmony.training.corpora.songs import Song, read_spans
from rtharmony.training.fitting import ngrams


def song(chords, keys):
    rows = "".join(f"{n} {n + 1} {label}\n" for n, label in enumerate(chords.split()))
    return Song("", read_spans("", rows.encode(), keys.encode()))


def test_bigram_against_worked_arithmetic():
    # A is followed by B 10 times, by C 3 times and by D once. Five different pairs occur: B and C end one each,
    # A one and D two, so the continuation probabilities are A .2, B .2, C .2, D .4.
    bigrams = np.array([[0, 10, 3, 1], [6, 0, 0, 2], [0, 0, 0, 0], [0, 0, 0, 0]], float)
    _, bigram, _ = ngrams.kneser_ney(np.ones(4), bigrams, np.zeros((4, 4, 4)))
    assert bigram[0] == pytest.approx([0, 8 / 14, 6 / 14 / 3, 6 / 14 * 2 / 3])  # only 10 passes the cut-off of 4
    assert bigram[1] == pytest.approx([4 / 8, 0, 4 / 8 / 3, 4 / 8 * 2 / 3])
    assert bigram[2] == pytest.approx([1 / 4, 1 / 4, 0, 2 / 4])  # an unseen context backs off wholly


def test_trigram_against_worked_arithmetic():
    # Of eight symbols, 1 is followed by 0 after five different symbols and by 2 after one, so the middle order gives
    # 0 (5 - 2) / 6 and shares the other half among six equally novel symbols. After (3, 1), 2 came 8 times of 9.
    trigrams = np.zeros((8, 8, 8))
    trigrams[3:8, 1, 0], trigrams[3, 1, 2] = 1, 8
    _, _, trigram = ngrams.kneser_ney(np.ones(8), 1 - np.eye(8), trigrams)
    assert trigram[4, 1] == pytest.approx([1 / 2, 0, *[1 / 12] * 6])
    assert trigram[3, 1] == pytest.approx([1 / 3 * 6 / 11, 0, 6 / 9, *[1 / 3 / 11] * 5])
    assert trigram.sum(axis=2) == pytest.approx(np.ones((8, 8)))


def test_unseen_chords_share_five_percent():
    assert ngrams.unigram(np.array([3, 1, 0, 0])) == pytest.approx([0.7125, 0.2375, 0.025, 0.025])


def test_counts_are_key_relative_merged_and_broken_by_other_chords():
    _, bigrams, trigrams = ngrams.count([song("D D:maj7 G A:7 D:sus4 D E:min", "0 7 D:maj")], triads=4)
    assert np.argwhere(bigrams).tolist() == [[0, 0, 5], [0, 0, 14], [0, 5, 7]]
    assert np.argwhere(trigrams).tolist() == [[0, 0, 5, 7]]


def test_a_modulation_is_read_in_the_old_key():
    _, bigrams, _ = ngrams.count([song("C D:min A", "0 1 C:maj\n1 3 D:min")], triads=4)
    assert np.argwhere(bigrams).tolist() == [[0, 0, 14], [1, 12, 7]]


@pytest.mark.parametrize(("chords", "key"), [("A:min A:min A E", "Am"), ("A:7(#9) D:min", "A"), ("A:5 C F", "Am")])
def test_the_mode_is_inferred_from_the_tonic_chord(chords, key):
    assert song(chords, "0 9 A").spans[0].key == Key.parse(key)
