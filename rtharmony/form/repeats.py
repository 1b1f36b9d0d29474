"""Repeats correct each other: like sections pool their evidence, and the song's chords are decided again.

Time is cut into steps of half a beat, or a third in compound time, and like sections are lined up step by step. Their
pooled evidence gives one set of triads for all of them. Each section keeps those unless its own evidence is strongly
against them, as in a second ending. Sevenths and basses then go by a vote.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..events import BeatEvent
from ..theory.chords import Chord
from ..theory.encoding import NO_CHORD, decode, triad_code
from .bars import means
from .features import TRIADS, Features, TriadScores
from .settings import RepeatSettings
from .similarity import products, unit

_LONGEST_BEAT = 1.5  # of its tempo's period; a longer wait is a stretch with no pulse
_NEARBY_BEATS = 8  # on each side
_SLACK = 4  # steps by which two sections may be out of line
_FEWEST_STEPS = 8  # that face each other, to count as a repeat
_RARE = 0.01  # a triad that is never heard is taken to have this share of the song
_TEMPLATE_STEPS = 8  # a triad that is heard for this long has half a template
_LEAST_VARIANCE = 1e-6  # in MIDI, a triad may always sound the same
Facing = list[tuple[np.ndarray, np.ndarray]]  # pairs of equal runs of steps, each listed both ways


class Steps(NamedTuple):
    edges: np.ndarray  # times; one more than there are steps
    costs: np.ndarray  # of a change of chord at each step's start
    has_pulse: np.ndarray

    @classmethod
    def of(cls, beats: Sequence[BeatEvent], settings: RepeatSettings) -> "Steps":
        rows: list[tuple[float, float, bool]] = []
        confidences = np.pad([beat.confidence for beat in beats], _NEARBY_BEATS, "edge")
        nearby = np.median(sliding_window_view(confidences, 2 * _NEARBY_BEATS + 1), axis=1)
        for (beat, following), confidence in zip(pairwise(beats), nearby[:-1].tolist(), strict=True):
            length, parts = following.time - beat.time, 3 if beat.compound else 2
            has_pulse = length < _LONGEST_BEAT * 60 / beat.bpm and confidence >= settings.least_beat_confidence
            rows.append((beat.time, settings.bar_line_cost if beat.position == 1 else settings.beat_cost, has_pulse))
            rows += [(beat.time + n * length / parts, settings.off_beat_cost, has_pulse) for n in range(1, parts)]
        times, costs, pulses = zip(*rows, strict=True)
        return cls(np.round([*times, beats[-1].time], 6), np.array(costs), np.array(pulses))


class Reading(NamedTuple):
    """A chord, or None for no chord, and a confidence for each step."""

    chords: Sequence[Chord | None]
    confidences: np.ndarray


def corrected(
    heard: Reading,
    steps: Steps,
    sections: Sequence[tuple[float, int]],
    scores: TriadScores,
    features: Features,
    settings: RepeatSettings,
) -> Reading:
    """`sections` holds each one's start and its group."""
    triads = np.array([triad_code(chord) if chord else NO_CHORD for chord in heard.chords]) % TRIADS
    own = means(scores.times, scores.triads, steps.edges)
    facing = _facing(own, np.searchsorted(steps.edges, [time - 1e-3 for time, _ in sections]), sections, settings)
    own += _from_the_whole_song(triads, steps, features, settings)
    own -= np.logaddexp.reduce(own, axis=1, keepdims=True)
    seconds = np.minimum(np.diff(steps.edges), 1)[:, None]
    pooled = _pooled(np.exp(own), facing)
    shared = _viterbi(np.log(pooled + 1e-12) * seconds, steps.costs)
    is_repeated = np.isin(np.arange(len(own)), np.concatenate([[], *(here for here, _ in facing)]))
    own[is_repeated, shared[is_repeated]] += settings.shared_bonus
    path = _viterbi(own * seconds, steps.costs)
    confidences = np.where(path == triads, heard.confidences, pooled[np.arange(len(path)), path])
    return Reading(_full_chords(path, heard.chords, facing, steps, settings), confidences)


def _facing(
    scores: np.ndarray, firsts: np.ndarray, sections: Sequence[tuple[float, int]], settings: RepeatSettings
) -> Facing:
    """Line up each two like sections by their starts or their ends. They may yet be unlike, as in two keys."""
    vectors, facing = unit(np.exp((scores - scores.max(axis=1, keepdims=True)) / 2)), []
    spans = pairwise(np.minimum([*firsts, len(scores)], len(scores)).tolist())
    grouped = zip(spans, (group for _, group in sections), strict=True)
    for ((first, end), group), ((other_first, other_end), other_group) in combinations(grouped, 2):
        if group != other_group or min(end - first, other_end - other_first) < _FEWEST_STEPS:
            continue
        alike = products(vectors[first:end], vectors[other_first:other_end])
        offsets = [
            anchor + slack for anchor in (0, alike.shape[1] - len(alike)) for slack in range(-_SLACK, _SLACK + 1)
        ]
        offset = offsets[np.argmax([alike.trace(offset) for offset in offsets])]
        if len(diagonal := alike.diagonal(offset)) >= _FEWEST_STEPS and diagonal.mean() >= settings.least_alike:
            here, there = first + max(0, -offset), other_first + max(0, offset)
            runs = np.arange(here, here + len(diagonal)), np.arange(there, there + len(diagonal))
            facing += [runs, (runs[1], runs[0])]
    return facing


def _pooled(table: np.ndarray, facing: Facing) -> np.ndarray:
    """Return the mean of each step's row and of the rows that face it."""
    sums, counts = table.copy(), np.ones((len(table), 1))
    for here, there in facing:
        sums[here] += table[there]
        counts[here] += 1
    return sums / counts


def _from_the_whole_song(triads: np.ndarray, steps: Steps, features: Features, settings: RepeatSettings) -> np.ndarray:
    """Score each triad by how often the song plays it, and by how like each step is to its mean chroma in this song."""
    chroma = np.hstack([unit(means(features.times, table, steps.edges)) for table in (features.bass, features.treble)])
    chroma = unit(_whitened(chroma - chroma.mean(axis=0), triads))
    counts = np.bincount(triads, minlength=TRIADS)
    fit = products(chroma, unit(_templates(chroma, triads))) * counts / (counts + _TEMPLATE_STEPS)
    return settings.template_weight * fit + settings.prior_weight * np.log(counts / len(triads) + _RARE)


def _templates(chroma: np.ndarray, triads: np.ndarray) -> np.ndarray:
    """Return each triad's mean chroma, or zeros."""
    sums = np.zeros((TRIADS, chroma.shape[1]))
    np.add.at(sums, triads, chroma)
    return sums / np.maximum(1, np.bincount(triads, minlength=TRIADS))[:, None]


def _whitened(chroma: np.ndarray, triads: np.ndarray) -> np.ndarray:
    """Play down what varies under one triad, such as the melody, as linear discriminant analysis does."""
    deviations = (chroma - _templates(chroma, triads)[triads]).T
    variances, axes = np.linalg.eigh(products(deviations, deviations) / len(chroma))
    return products(chroma, axes.T) / np.sqrt(variances + variances.mean() + _LEAST_VARIANCE)


def _full_chords(
    path: np.ndarray, heard: Sequence[Chord | None], facing: Facing, steps: Steps, settings: RepeatSettings
) -> list[Chord | None]:
    """Give each step's triad the seventh or sixth and the bass that were most often heard there."""
    chords = list(
        dict.fromkeys([*(decode(code) if code < TRIADS - 1 else None for code in set(path.tolist())), *heard])
    )
    places = {chord: place for place, chord in enumerate(chords)}
    votes = np.eye(len(chords))[[places[chord] for chord in heard]]
    votes = _pooled(votes, facing) + 1e-3 * votes.mean(axis=0)  # a tie goes the same way in every repeat
    fits = path[:, None] == np.array([triad_code(chord) if chord else NO_CHORD for chord in chords]) % TRIADS
    scores = np.where(fits, settings.vote_weight * votes * np.diff(steps.edges)[:, None], -np.inf)
    return [chords[place] for place in _viterbi(scores, steps.costs)]


def _viterbi(scores: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Return the best column for each row, where any change of column costs that row's cost."""
    stays, leaders, totals = np.zeros(scores.shape, bool), np.zeros(len(scores), int), np.zeros(scores.shape[1])
    for step, (row, cost) in enumerate(zip(scores, costs, strict=True)):
        leaders[step] = leader = totals.argmax()
        stays[step] = totals >= totals[leader] - cost
        totals = np.maximum(totals, totals[leader] - cost) + row
    path, column = np.zeros(len(scores), int), totals.argmax()
    for step in reversed(range(len(scores))):
        path[step] = column
        column = column if stays[step, column] else leaders[step]
    return path
