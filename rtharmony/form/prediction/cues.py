"""The prediction network's input, for any moments of a song. Nothing here reads past a moment, or depends on the key.

A *match* is an earlier step whose past is like that of the moment. It votes for the change that followed it.
"""

from typing import NamedTuple

import numpy as np

from .history import CHROMA, NONE, SPAN, Steps

MATCHES = 40
WAITS = 32  # a change is 1 to so many steps away; the last stands for any longer wait too
CHORD_TABLES, WAIT_TABLES, TABLE_ROWS = 8, 3, 50
_WINDOWS = np.array([0, 1, 2, 4, 8, 16, 32, 64])  # the edges, in steps back, of the spans that are compared
_RECENT = (8, 32, 128, SPAN)  # steps, over which each chord's share is taken
_EARLIER = 8  # the runs of one triad that are remembered in order, with the present one
_CODES = np.arange(NONE + 1)
NOTES = np.array([np.isin((np.arange(12) - code) % 12, (0, 4 - code // 12, 7)) for code in range(NONE + 1)], np.float32)
NOTES[NONE] = 0
_SHARED = np.einsum("an,bn->ab", NOTES, NOTES) / 3
# (a, b): the chord or key b as seen from the chord a, with the qualities of both.
_RELATION = np.where(
    (_CODES[:, None] == NONE) | (_CODES == NONE),
    TABLE_ROWS - 1,
    (_CODES - _CODES[:, None]) % 12 + 12 * (_CODES // 12) + 24 * (_CODES[:, None] // 12),
)


class Cues(NamedTuple):
    """Each array has a row for each moment."""

    matches: np.ndarray  # (MATCHES, values)
    voted_chords: np.ndarray  # (MATCHES,): NONE where there are too few matches
    voted_waits: np.ndarray  # (MATCHES,): from 0 for the next step
    context: np.ndarray  # (values,)
    passage: np.ndarray  # (values,): the last chords and the key, as seen from the present root
    intervals: np.ndarray  # (24,): each chord's code as seen from that root
    chords: np.ndarray  # (24, values)
    chord_rows: np.ndarray  # (24, CHORD_TABLES): a row in each table of embeddings
    waits: np.ndarray  # (WAITS, values)
    wait_rows: np.ndarray  # (WAITS, WAIT_TABLES)


class Runs(NamedTuple):
    """For each step, the run of one triad that it is in, and the next change to a chord."""

    begins: np.ndarray  # whether a run begins with the step
    first: np.ndarray
    following: np.ndarray  # the number of steps where there is none; one longer than the others

    @classmethod
    def of(cls, triads: np.ndarray) -> "Runs":
        count, indices = len(triads), np.arange(len(triads))
        begins = np.diff(triads, prepend=-1) != 0
        entries = np.append(np.flatnonzero(begins & (triads != NONE)), count)
        following = entries[np.searchsorted(entries, indices, "right")]
        return cls(begins, np.maximum.accumulate(indices * begins), np.append(following, count))

    def before(self, triads: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the triads and the lengths of the runs up to some steps, the newest run first."""
        firsts = [self.first[ends]]
        for _ in range(_EARLIER - 1):
            firsts.append(self.first[np.maximum(firsts[-1] - 1, 0)])
        lengths = -np.diff([ends + 1, *firsts], axis=0)
        return np.where(lengths > 0, triads[np.array(firsts)], NONE), lengths


def cues_at(steps: Steps, nows: np.ndarray) -> tuple[Cues, np.ndarray]:
    """Return the cues at these steps, and for each match the step of the change that it votes for."""
    runs = Runs.of(steps.triads)
    sounds = normalised(steps.sounds)
    matches, changes, waits = _matches(steps, runs, sounds, nows)
    voted = np.where(waits > 0, steps.triads[changes], NONE)
    earlier, lengths = runs.before(steps.triads, nows)
    back = nows[:, None] - np.arange(len(steps.triads))
    past = ((back >= 0) & (back < SPAN)).astype(np.float32)
    place, bar = steps.places[nows], steps.bars[nows]
    context = [*np.log1p(lengths[:4]) / 2, np.log1p(np.minimum(nows, SPAN)) / 3, bar > 0, bar % 3 == 0, place == 0]
    context += [(place + 1) / np.maximum(bar, 1), _mean(past, runs.begins[:, None])[:, 0] * 4]
    context += [sounds[np.maximum(nows - 1, 0)].any(axis=1) & (nows > 0)]
    cues = Cues(
        matches,
        voted,
        np.clip(waits, 1, WAITS) - 1,
        np.array(context, np.float32).T,
        _passage(steps, nows, earlier, lengths),
        _seen_from(earlier[0][:, None], _CODES[:NONE]),
        *_chords(steps, runs, nows, earlier[:4], past, back),
        *_waits(steps, runs, nows, lengths[:4], past),
    )
    return cues, changes


def normalised(sounds: np.ndarray) -> np.ndarray:
    """Give each register a mean of zero and a length of one."""
    registers = sounds.reshape(-1, 2, 12) - sounds.reshape(-1, 2, 12).mean(axis=2, keepdims=True)
    return (registers / (np.sqrt(np.square(registers).sum(axis=2, keepdims=True)) + 1e-9)).reshape(-1, CHROMA)


def _seen_from(present: np.ndarray, codes: np.ndarray) -> np.ndarray:
    return np.where(codes == NONE, NONE, (codes - present) % 12 + codes // 12 * 12)


def _passage(steps: Steps, nows: np.ndarray, earlier: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Describe the last two steps' basses and notes, the last triads with their lengths, and the key."""
    names = steps.names[np.maximum(nows[:, None] - [0, 1], 0), None] >> np.array([0, 12])
    notes = names[..., None] >> (earlier[0][:, None, None, None] + np.arange(12)) % 12 & 1
    codes = _seen_from(earlier[0], np.array([*earlier[:6], steps.keys[nows]])).T[..., None] == _CODES[:NONE]
    parts = notes, codes, np.log1p(lengths.T) / 2
    return np.concatenate([part.reshape(len(nows), -1) for part in parts], axis=1, dtype=np.float32)


def _mean(weights: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The means are drawn towards zero while there is little to go by."""
    return np.einsum("qt,tv->qv", weights, table.astype(np.float32)) / (weights.sum(axis=1, keepdims=True) + 1)


def _agreement(triads: np.ndarray, nows: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Return (moments, lags, windows): the share of each window's steps that equal those a lag earlier."""
    first = max(0, int(nows.min()) + 1 - _WINDOWS[-1])
    rows = np.arange(first, nows.max() + 1)
    padded = np.concatenate([np.full(len(lags), -1), triads]).astype(np.int8)
    equal = np.lib.stride_tricks.sliding_window_view(padded, len(lags))[rows, ::-1] == triads[rows, None]
    sums = np.zeros((len(rows) + 1, len(lags)), np.int16)
    np.cumsum(equal, axis=0, out=sums[1:])
    edges = sums[np.maximum(nows[:, None] + 1 - _WINDOWS - first, 0)]
    return (-np.diff(edges, axis=1) / np.diff(_WINDOWS).astype(np.float32)[:, None]).transpose(0, 2, 1)


def _matches(
    steps: Steps, runs: Runs, sounds: np.ndarray, nows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the best matches' cues, the steps of the changes after them, and the waits for those or else 0."""
    triads, now = steps.triads, nows[:, None]
    lags = np.arange(1, max(MATCHES, min(SPAN - 1, int(nows.max()))) + 1)
    agreement, sources = _agreement(triads, nows, lags), np.maximum(now - lags, 0)
    changes = runs.following[sources]
    is_early = np.append(triads, -1)[changes] == triads[now]  # we have the chord that followed there already
    changes = np.where(is_early, runs.following[changes], changes)
    same_age = sources - runs.first[sources] == now - runs.first[now]
    scores = np.where((lags <= now) & (changes <= now), agreement.sum(axis=2) + same_age, -1)
    best = np.argsort(-scores, axis=1, kind="stable")[:, :MATCHES]
    kept = np.arange(len(nows))[:, None], best
    lag, source, score, change = lags[best], sources[kept], scores[kept], np.minimum(changes[kept], now)
    wait, bar = np.where(score >= 0, change - source, 0), np.maximum(steps.bars[now], 1)

    back = np.arange(_WINDOWS[5])
    here, there = np.maximum(now[..., None] - back, 0), source[..., None] - back
    inside, there = there >= 0, np.maximum(there, 0)
    shared = _SHARED[triads[here], triads[there]] * inside
    in_step = runs.begins[here] * (2.0 * runs.begins[there] - 1) * inside
    nearby = [np.add.reduceat(values, _WINDOWS[:5], axis=2) / np.diff(_WINDOWS[:6]) for values in (shared, in_step)]
    held = np.minimum(runs.following[change], now + 1) - change
    others = [
        (score - score[:, :1]) / 2, same_age[kept], is_early[kept], np.log(lag) / 3, np.log1p(source) / 3,
        np.log1p(wait) / 2, np.log1p(held) / 2, held == 1, np.log1p(source - runs.first[source]) / 2,
        lag % bar == 0, lag % (2 * bar) == 0, lag % (4 * bar) == 0, steps.places[source] == steps.places[now],
        (steps.places[now] + wait) % bar == 0, steps.places[change] == 0, wait % 2 == (bar - steps.places[now]) % 2,
        wait == 1, wait == 2, steps.names[source] == steps.names[now],
    ]  # fmt: skip
    others += _in_order(triads, runs, now, source) + _against_rivals(score, lag, triads[change], wait)
    columns = [agreement[kept], *nearby, _alike_in_sound(sounds, nows, source, wait > 0), np.stack(others, axis=2)]
    return np.concatenate(columns, axis=2, dtype=np.float32), change, wait


def _in_order(triads: np.ndarray, runs: Runs, now: np.ndarray, source: np.ndarray) -> list[np.ndarray]:
    """Describe how far back the same chords came in the same order, which needs no beats, and step for step."""
    (ours, our_lengths), (theirs, their_lengths) = runs.before(triads, now), runs.before(triads, source)
    same = np.logical_and.accumulate((ours == theirs) & (our_lengths > 0))
    exact = np.logical_and.accumulate(same & (np.abs(our_lengths - their_lengths) <= 1))
    length = (our_lengths * exact).sum(axis=0)
    rounds = np.minimum(length / np.maximum(now - source, 1), 4)
    return [*same[[1, 2]], same.mean(axis=0), exact.mean(axis=0), np.log1p(length) / 3, rounds / 2]


def _against_rivals(score: np.ndarray, lag: np.ndarray, voted: np.ndarray, wait: np.ndarray) -> list[np.ndarray]:
    """Describe each match among those that are about as good: how many are newer, and how many agree with it."""
    rivals = (score[:, None] > score[..., None] - 0.5) & (wait[:, None] > 0)
    newer, agreeing = lag[:, None] < lag[..., None], voted[:, None] == voted[..., None]
    kinds = newer & agreeing, newer & ~agreeing, ~newer & agreeing, ~newer & ~agreeing
    return [np.log1p((rivals & kind).sum(axis=2)) / 2 for kind in kinds]


def _alike_in_sound(sounds: np.ndarray, nows: np.ndarray, source: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """Return how like the moment each match sounded, in each register and window; and that against the best match.

    The tune and the bass line tell apart passages that have the same chords.
    """
    back, padded = 1 + np.arange(_WINDOWS[5]), np.concatenate([sounds, np.zeros((1, CHROMA), np.float32)])
    here, there = (padded[np.maximum(ends[..., None] - back, -1)] for ends in (nows, source))
    products = np.einsum("qbrn,qkbrn->qkrb", *(side.reshape(*side.shape[:-1], 2, 12) for side in (here, there)))
    alike = (np.add.reduceat(products, _WINDOWS[:5], axis=3) / np.diff(_WINDOWS[:6])).reshape(*source.shape, -1)
    alike *= votes[..., None]
    return np.concatenate([alike, 2 * (alike - alike.max(axis=1, keepdims=True))], axis=2)


def _chords(
    steps: Steps, runs: Runs, nows: np.ndarray, earlier: np.ndarray, past: np.ndarray, back: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Describe each chord that might come: its use in this song, and its relations to the last ones and to the key."""
    sounding, before = steps.triads[:, None] == _CODES[:NONE], np.append(NONE, steps.triads[:-1])
    shares = [_mean(past * (back < span), sounding) for span in _RECENT]
    entries = past * runs.begins * (before == earlier[0][:, None])
    two_before = before[runs.first[np.maximum(np.arange(len(before)) - 1, 0)]]
    followers = [_mean(entries, sounding), _mean(entries * (two_before == earlier[1][:, None]), sounding)]
    scale = np.sqrt(np.einsum("qc,cn->qn", shares[2], NOTES[:NONE]))
    fit = np.einsum("qn,cn->qc", scale, NOTES[:NONE]) - 1.5
    changes, leaving = past * runs.begins, before[:, None] == _CODES[:NONE]
    followers += [_mean(changes * weights, sounding) for weights in (1, steps.places == 0, (back + 1) % 16 == 0)]
    followers += [_mean(changes * (steps.triads == earlier[0][:, None]), leaving)]
    moves = _seen_from(before, steps.triads)[:, None] == _CODES[:NONE]  # the same, from any other root
    same_move = _RELATION[two_before, before] == _RELATION[earlier[1], earlier[0]][:, None]
    intervals = np.arange(len(nows))[:, None], _seen_from(earlier[0][:, None], _CODES[:NONE])
    followers += [_mean(changes * weights, moves)[intervals] for weights in (1, same_move)]
    opening = np.minimum(_mean(past * (past.cumsum(axis=1) <= 4), sounding), 1)
    parallel = np.sqrt(np.roll(shares[-1], 12, axis=1))
    columns = [*np.sqrt(shares), *np.sqrt(followers), shares[-1] > 0, followers[0] > 0, fit, opening, parallel]
    values = np.stack(columns, axis=2, dtype=np.float32)
    key, commonest = steps.keys[nows], shares[-1].argmax(axis=1)
    rows = [_RELATION[:NONE, other].T for other in (*earlier, key, commonest)]
    rows += [np.repeat(_RELATION[chord, key][:, None], NONE, axis=1) for chord in earlier[:2]]
    return values, np.stack(rows, axis=2) + TABLE_ROWS * np.arange(CHORD_TABLES)


def _waits(
    steps: Steps, runs: Runs, nows: np.ndarray, lengths: np.ndarray, past: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Describe each wait: where in the bar it ends, and whether this song's chords last so long."""
    waits, bar = np.arange(1, WAITS + 1), steps.bars[nows, None]
    total, place = np.minimum(lengths[0][:, None] - 1 + waits, TABLE_ROWS - 1), steps.places[nows, None] + waits
    indices, moments = np.arange(len(steps.triads)), np.arange(len(nows))[:, None]
    ended = np.minimum(indices - runs.first[np.maximum(indices - 1, 0)], TABLE_ROWS - 1)
    by_length, changes = ended[:, None] == np.arange(TABLE_ROWS), past * runs.begins
    of_this_chord = changes * (np.append(NONE, steps.triads[:-1]) == steps.triads[nows, None])
    values = [np.sqrt(_mean(weights, by_length))[moments, total] for weights in (changes, of_this_chord)]
    values += [total == length[:, None] for length in lengths[1:]]
    lately = changes * (nows[:, None] - indices < _WINDOWS[-1])
    for cycle in (2, 3, 4, 8):  # where the last changes fell, which needs no bar lines
        values.append(
            _mean(lately, indices[:, None] % cycle == np.arange(cycle))[moments, (nows[:, None] + waits) % cycle]
        )
    place %= np.maximum(bar, 1)
    values += [(bar > 0) & (place == 0), (bar > 0) & (2 * place == bar), (bar > 0) & (place % 2 == 0)]
    rows = [np.broadcast_to(waits, total.shape), total, np.minimum(bar, 8) // 2 * 10 + np.minimum(place, 9)]
    return np.stack(values, axis=2, dtype=np.float32), np.stack(rows, axis=2) + TABLE_ROWS * np.arange(WAIT_TABLES)
