"""Tunes over a chart. They stray from the chords as real ones do, which is what a scorer must learn to ignore."""

import numpy as np
from numpy.random import Generator

from .arranger import Bar, Tone, hits, local_scale, rhythm, step_from
from .chance import log_uniform, pick, weighted
from .voicings import at_or_above

# How often a tune dwells on each semitone above the tonic, relative to the others, in major and in minor.
_DEGREES = (
    (1.6, 0.6, 1.1, 0.6, 1.4, 0.7, 0.6, 1.4, 0.6, 1.0, 0.6, 0.5),
    (1.7, 0.6, 0.8, 1.4, 0.6, 1.1, 0.6, 1.4, 0.45, 0.6, 1.0, 0.6),
)


def tune(bars: list[Bar], centre: int, bluesy: bool, rng: Generator) -> list[Tone]:
    """Return phrases of single notes around the pitch `centre`, some early and some tied over a change."""
    grid = [
        (time, place, index)
        for index, bar in enumerate(bars)
        for time, place in zip(bar.times, bar.places, strict=True)
    ]
    lengths = pick(rng, ((2, 2, 2, 4, 4, 6), (2, 4, 4, 6, 8), (1, 1, 2, 2, 2, 3, 4), (2, 2, 2, 2, 4), (4, 8, 8, 12)))
    pull, rests = log_uniform(rng, 1.4, 7), pick(rng, (8, 12, 20, 40))
    candidates = np.arange(centre - 9, centre + 10)
    near_centre = np.exp(-(((candidates - centre) / 7) ** 2))
    fitness = [_fitness(bar, pull, bluesy)[candidates % 12] * near_centre for bar in bars]
    tones, pitch, slot, left = [], centre, 2 * int(rng.integers(8)), 6
    while slot < len(grid) - 1:
        length = pick(rng, lengths) if left else pick(rng, (4, 6, 8, 12, 16))
        heard_with = grid[min(len(grid) - 1, slot + min(2, length // 2))][2]
        odds = np.cumsum(
            fitness[heard_with] ** (1.4 if length > 4 else 1) / (1 + (np.abs(candidates - pitch) / 2.6) ** 2)
        )
        pitch = int(candidates[np.searchsorted(odds, rng.random() * odds[-1])])
        start, end = grid[slot][0], grid[min(len(grid) - 1, slot + length)][0]
        tones.append(Tone(start, start + (end - start) * rng.uniform(0.8, 1), pitch, rng.uniform(0.55, 1)))
        slot += length
        if left == 0:
            slot += slot % 2 + 2 * int(rng.integers(1, rests // 2))
        left = left - 1 if left else int(rng.integers(3, 12))
    return tones


def _fitness(bar: Bar, pull: float, bluesy: bool) -> np.ndarray:
    """How likely each pitch class is in a tune over this chord."""
    _, _, harmony, key = bar.span
    fitness = np.full(12, 0.02)
    fitness[local_scale(bar.span) if harmony else list(key.scale) if key else slice(None)] = 1
    if harmony:
        notes = [(harmony.root + step) % 12 for step in harmony.steps]
        fitness[[(note + 1) % 12 for note in notes]] *= 0.6
        fitness[notes] = pull
    if key:
        fitness *= np.roll(_DEGREES[key.mode], key.tonic)
        if bluesy:
            fitness[(key.tonic + np.array([0, 3, 5, 6, 7, 10])) % 12] += (
                np.array([0.5, 0.7, 0.15, 0.06, 0.3, 0.35]) * pull
            )
            fitness[(key.tonic + np.array([4, 11])) % 12] *= (0.55, 0.2)
    return fitness


def harmonised(tones: list[Tone], bars: list[Bar], direction: int, rng: Generator) -> list[Tone]:
    """Return a second voice: the next chord note a third or more away, or else two scale steps away."""
    starts = [bar.span.start for bar in bars]
    second = []
    for tone in tones:
        span = bars[max(0, int(np.searchsorted(starts, min(tone.end, tone.start + 0.2))) - 1)].span
        if span.harmony:
            notes, scale = [(span.harmony.root + step) % 12 for step in span.harmony.steps], local_scale(span)
            pitch = step_from(tone.pitch, scale, direction)
            in_chord = tone.pitch % 12 in notes and rng.random() < 0.8
            second.append(tone._replace(pitch=step_from(pitch, notes if in_chord else scale, direction)))
    return second


def ostinato(bars: list[Bar], rng: Generator) -> list[Tone]:
    """Return a drone or a short riff that stays in the key while the chords move under it."""
    low, step = int(rng.integers(50, 72)), pick(rng, (2, 2, 4, 16))
    degrees = [pick(rng, (0, 0, 0, 4, 4, 1, 2, 5)) for _ in range(pick(rng, (1, 1, 2, 4, 8)))]
    tones = []
    for bar in bars:
        if bar.span.key and bar.span.harmony:
            starts = list(zip(bar.times, bar.places, strict=True))[::step]
            for (start, place), (end, _) in zip(starts, [*starts[1:], (bar.span.end, 0)], strict=True):
                pitch = low + (bar.span.key.scale[degrees[place // step % len(degrees)]] - low) % 12
                tones.append(Tone(start, end, pitch, rng.uniform(0.7, 1)))
    return tones


def riff(bars: list[Bar], rng: Generator) -> list[Tone]:
    """Return one bar of pentatonic bass notes that keeps coming back to the root, moved to each chord."""
    pattern = rhythm(rng, {"groove": 3, "funk": 2, "eighths": 2})
    others = {10: 1.5, -2: 2, 7: 1.5, -5: 1.5, 5: 1.5, 3: 2.5, 12: 1, 6: 0.4, 2: 0.4, 1: 0.2}
    figure = [0, *(weighted(rng, {0: 11} | others) for _ in range(15))]
    low, legato, bluesy = int(rng.integers(31, 41)), pick(rng, (1, 0.8, 0.5)), rng.random() < 0.3
    tones = []
    for bar in bars:
        if harmony := bar.span.harmony:
            for start, end, place in hits(bar, pattern, 1, rng):
                step = 4 if figure[place] == 3 and 4 in harmony.steps and not bluesy else figure[place]
                pitch = at_or_above(harmony.root, low) + step
                tones.append(Tone(start, start + (end - start) * legato, pitch, rng.uniform(0.7, 1)))
    return tones
