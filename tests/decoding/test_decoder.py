import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from rtharmony._ext.decoder.beam_search import Decoder, OnlineCommitter
from rtharmony.decoding import whole_path
from rtharmony.decoding.grammar import Grammar
from rtharmony.decoding.policy import Policy
from rtharmony.decoding.pruning import Pruning

KEYS, CHORDS = 3, 4


def random_case(seed, frames=40):
    rng = np.random.default_rng(seed)
    trigram, rests, on_hold, by_chord, by_key = (seed >> bit & 1 for bit in range(5))
    grammar = Grammar(
        mode=rng.integers(2, size=KEYS),
        relative=np.array([rng.permutation(CHORDS) for _ in range(KEYS)]),
        start=rng.normal(size=(KEYS, CHORDS)),
        stay=rng.normal(size=(2, CHORDS)),
        change=rng.normal(-1, 1, (2, CHORDS if trigram else 1, CHORDS, CHORDS)),
        modulation=rng.normal(-1, 1, (KEYS, KEYS, *[CHORDS if by_chord else 1] * 2)),
        modulates_on_hold=bool(on_hold),
        rests_after_modulation=bool(rests),
    )
    shapes = (frames, CHORDS * (KEYS if by_key else 1)), (frames, KEYS), frames
    return grammar, [rng.normal(0, 1.5, shape).astype(np.float32) for shape in shapes]


def viterbi(g, chords, keys, change):
    """The textbook algorithm over every (key, chord, previous chord, has just modulated)."""
    states = list(itertools.product(range(KEYS), range(CHORDS), range(CHORDS), (0, 1)))
    table = np.broadcast_to(g.change, (2, CHORDS, CHORDS, CHORDS))
    modulation = np.broadcast_to(g.modulation, (KEYS, KEYS, CHORDS, CHORDS))
    moves = np.full((len(states), len(states)), -np.inf)
    for (i, (k, b, a, fresh)), (j, (m, c, before, mark)) in itertools.product(enumerate(states), repeat=2):
        r, mode = g.relative[k], g.mode[k]
        if m != k and (fresh or mark != g.rests_after_modulation):
            continue
        if c == b and before == a and (g.modulates_on_hold if m != k else mark == fresh):
            moves[i, j] = g.stay[mode, r[b]] + (modulation[k, m, b, b] if m != k else 0)
        elif c != b and before == b and (m != k or not mark):
            moves[i, j] = table[mode, r[a], r[b], r[c]] + (0 if fresh else modulation[k, m, b, c])
    key, chord, previous, marked = np.array(states).T
    heard = chords[:, chord + (key * CHORDS if chords.shape[1] > CHORDS else 0)] + keys[:, key]
    best = np.where((previous == chord) & (marked == 0), g.start[key, chord], -np.inf) + heard[0]
    pointers = []
    for t in range(1, len(heard)):
        paths = best[:, None] + moves + change[t] * (chord[:, None] != chord)
        pointers.append(paths.argmax(axis=0))
        best = paths.max(axis=0) + heard[t]
    path = [best.argmax()]
    for row in reversed(pointers):
        path.insert(0, row[path[0]])
    return best.max(), key[path], chord[path]


@pytest.mark.parametrize("seed", range(64))
def test_equals_viterbi_without_pruning(seed, monkeypatch):
    monkeypatch.setattr(whole_path, "STRETCH", 5)
    grammar, scores = random_case(seed)
    path = whole_path.WholePath(decoder := Decoder(grammar, Pruning(), 5))
    for start in range(0, 40, 7):
        path.push(*(array[start : start + 7] for array in scores))
    total, keys, chords = viterbi(grammar, *scores)
    assert decoder.total == pytest.approx(total, abs=1e-3)
    assert np.array_equal(path.trace_back(), (keys, chords))


@pytest.mark.parametrize("seed", range(4))
def test_fixed_lag_reads_the_best_path_so_far(seed):
    grammar, scores = random_case(seed, frames=20)
    lag = 3
    model = SimpleNamespace(policy=Policy(opening_s=0), step_s=0.05, first_frame=0)
    committer = OnlineCommitter(Decoder(grammar, Pruning(), lag + 1), model, lag, lag)
    found = [(d.frame, d.code % CHORDS) for d in committer.push(*scores) if not d.is_key]
    read = [viterbi(grammar, *(array[: t + lag + 1] for array in scores))[2][t] for t in range(20 - lag)]
    assert found == [(t, chord) for t, chord in enumerate(read) if t == 0 or chord != read[t - 1]]


def test_histogram_pruning_bounds_the_beam_even_among_ties():
    grammar, scores = random_case(1)
    for table in (grammar.start, grammar.stay, grammar.change, grammar.modulation, *scores):
        table[...] = 0
    decoder = Decoder(grammar, Pruning(max_active=5), 40)
    decoder.push(*scores)
    assert decoder.active == 5


@pytest.mark.parametrize("beams", [{"beam": 2}, {"key_beam": 2}, {"lagging": 0, "lagging_beam": 0}])
def test_score_pruning_drops_hypotheses(beams):
    grammar, scores = random_case(1)
    wide, narrow = Decoder(grammar, Pruning(), 40), Decoder(grammar, Pruning(**beams), 40)
    wide.push(*scores)
    narrow.push(*scores)
    assert 0 < narrow.active < wide.active / 2
    assert narrow.total <= wide.total + 1e-3


def test_small_differences_still_count_after_a_long_run():
    grammar, scores = random_case(3, frames=200)
    fresh, old = Decoder(grammar, Pruning(), 50), Decoder(grammar, Pruning(), 50)
    for _ in range(500):
        old.push(scores[0] - 1e4, *scores[1:])
    for decoder in (fresh, old):
        decoder.push(*scores)
    assert np.array_equal(fresh.trace_back([fresh.links(50)]), old.trace_back([old.links(50)]))


def test_survives_a_frame_that_forbids_everything():
    grammar, scores = random_case(0)
    scores[0][10] = -np.inf
    scores[0][-1] = 0, 0, 99, 0
    decoder = Decoder(grammar, Pruning(), 40)
    decoder.push(*scores)
    assert decoder.trace_back([decoder.links(40)])[1][-1] == 2


def test_refuses_scores_of_the_wrong_shape():
    grammar, (chords, keys, change) = random_case(0)
    with pytest.raises(ValueError, match="do not fit"):
        Decoder(grammar, Pruning(), 4).push(chords, keys[:5], change)
