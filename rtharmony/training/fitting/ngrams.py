"""Kneser-Ney back-off models of key-relative chords, one for each mode, as in Pauwels et al., section 3.2."""

from collections.abc import Iterable

import numpy as np

from ...decoding.grammar import relative_chords
from ...theory.encoding import triad_code
from ...theory.keys import Key
from ..corpora.songs import UNKNOWN, Song

CUTOFF, DISCOUNT, UNSEEN_SHARE = 4, 2.0, 0.05


def count(songs: Iterable[Song], triads: int) -> list[np.ndarray]:
    """Return unigram, bigram and trigram counts, each with the mode as its first axis.

    The symbols are the first `triads` triads on 12 roots, then no chord. Repeats are merged, any other chord
    breaks the sequence, and an n-gram is read in the key of its last chord but one.
    """
    size = 12 * triads + 1
    relative = relative_chords(size)
    counts = [np.zeros((2, *[size] * order)) for order in (1, 2, 3)]
    for song in songs:
        run: list[tuple[int, Key]] = []
        key = next((span.key for span in song.spans if span.key), None)
        for span in song.spans:
            key = span.key or key
            chord = span.harmony and span.harmony.chord
            symbol = triad_code(chord) if chord else size - 1
            if key is None or span.harmony == UNKNOWN or (span.harmony and symbol >= size - 1):
                run = []
            elif not run or run[-1][0] != symbol:
                run.append((symbol, key))
                for order in range(1, min(3, len(run)) + 1):
                    home = run[-min(2, order)][1]
                    counts[order - 1][(home.mode, *(relative[home.index, s] for s, _ in run[-order:]))] += 1
    return counts


def unigram(counts: np.ndarray) -> np.ndarray:
    """Return relative frequencies, with UNSEEN_SHARE divided among the symbols never seen."""
    unseen = counts == 0
    if unseen.all() or not unseen.any():
        return (counts + unseen) / (counts + unseen).sum()
    return np.where(unseen, UNSEEN_SHARE / unseen.sum(), (1 - UNSEEN_SHARE) * counts / counts.sum())


def back_off(counts: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """Discount counts above CUTOFF, and share what is left among the other successors in proportion to `lower`.

    A chord never follows itself.
    """
    kept = counts > CUTOFF
    direct = np.where(kept, counts - DISCOUNT, 0) / np.maximum(counts.sum(-1, keepdims=True), 1)
    shares = np.where(kept | np.eye(counts.shape[-1], dtype=bool), 0, lower)
    total = shares.sum(-1, keepdims=True)
    model = direct + (1 - direct.sum(-1, keepdims=True)) * shares / np.where(total, total, 1)
    return model / model.sum(-1, keepdims=True)


def kneser_ney(unigrams: np.ndarray, bigrams: np.ndarray, trigrams: np.ndarray) -> list[np.ndarray]:
    """Return P(c), P(c | b) and P(c | a, b) for one mode.

    The distributions that are backed off to count distinct contexts, not occurrences: that is Kneser and Ney's idea.
    """
    novelty = unigram((bigrams > 0).sum(0))
    bigram = back_off(bigrams, novelty)
    trigram = back_off(trigrams, back_off((trigrams > 0).sum(0), novelty))
    same = np.arange(len(bigram))
    trigram[same, same] = bigram  # the decoder gives a first chord itself as its predecessor
    return [unigram(unigrams), bigram, trigram]


def fit(songs: Iterable[Song], triads: int) -> dict[str, np.ndarray]:
    """Return the log probabilities of both modes as a parameter file holds them."""
    counts = count(songs, triads)
    by_mode = [kneser_ney(*(table[mode] for table in counts)) for mode in (0, 1)]
    return {
        name: np.log(np.maximum(tables, 1e-12)).astype(np.float16)
        for name, tables in zip(("unigram", "bigram", "trigram"), zip(*by_mode, strict=True), strict=True)
    }
