"""The rhythm section: turns a chart into notes for bass, chord instruments and drums."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...theory.chords import Harmony
from ..corpora.songs import Span
from .chance import log_uniform, pick, weighted
from .charts import Chart
from .voicings import at_or_above, voice


class Tone(NamedTuple):
    start: float
    end: float
    pitch: int
    gain: float


class Bar(NamedTuple):
    """One chord's stretch of time, as sixteenth notes: when each falls, and where in the bar."""

    span: Span
    times: list[float]
    places: list[int]
    following: Harmony | None


def lay_out(chart: Chart, rng: Generator) -> list[Bar]:
    swing = rng.uniform(0.58, 0.68) if rng.random() < (0.6 if chart.style in ("jazz", "blues") else 0.2) else 0.5
    within_beat = np.array([0, swing / 2, swing, (1 + swing) / 2])
    bars, beat = [], 0
    for span, following in zip(chart.spans, [*chart.spans[1:], chart.spans[0]], strict=True):
        beats = max(1, round((span.end - span.start) / chart.beat_s))
        beat = 0 if beats >= 3 else beat
        times = span.start + (np.arange(beats)[:, None] + within_beat).ravel() * (span.end - span.start) / beats
        bars.append(Bar(span, times.tolist(), [(4 * beat + i) % 16 for i in range(4 * beats)], following.harmony))
        beat += beats
    return bars


def rhythm(rng: Generator, kinds: dict[str, float]) -> set[int]:
    """Return the sixteenths of a bar on which a part plays."""
    kind = weighted(rng, kinds)
    if kind in ("groove", "funk"):
        step, density = (2, rng.uniform(0.4, 0.8)) if kind == "groove" else (1, rng.uniform(0.25, 0.7))
        return {0} | {place for place in range(0, 16, step) if rng.random() < density}
    if kind == "offbeats":
        return pick(rng, ({4, 12}, {2, 6, 10, 14}, {4, 6, 12}, {4, 8, 12}))
    return set(range(0, 16, {"bars": 16, "halves": 8, "beats": 4, "eighths": 2, "sixteenths": 1}[kind]))


def hits(bar: Bar, pattern: set[int], on_change: float, rng: Generator) -> Iterator[tuple[float, float, int]]:
    """Yield (start, next start, place) for a pattern, loosely followed."""
    chosen = [
        (time, place)
        for i, (time, place) in enumerate(zip(bar.times, bar.places, strict=True))
        if (i == 0 and rng.random() < on_change) or rng.random() < (0.95 if place in pattern else 0.015)
    ] or [(bar.times[0], 0)]
    for (start, place), (end, _) in zip(chosen, [*chosen[1:], (bar.span.end, 0)], strict=True):
        yield start, end, place


def local_scale(span: Span) -> list[int]:
    """The key's pitch classes, bent to agree with the chord."""
    assert span.harmony
    notes = {(span.harmony.root + step) % 12 for step in span.harmony.steps}
    scale = set(span.key.scale) if span.key else notes | {(span.harmony.root + step) % 12 for step in (2, 5)}
    for note in notes - scale:
        displaced = sorted({(note - 1) % 12, (note + 1) % 12} & scale - notes)
        scale -= set(displaced[:1] if (note - span.harmony.root) % 12 in (4, 11) else displaced[-1:])
    return sorted(scale | notes)


def step_from(pitch: int, scale: list[int], direction: int) -> int:
    return next(p for p in range(pitch + direction, pitch + 13 * direction, direction) if p % 12 in scale)


def bass_line(bars: list[Bar], style: str, rng: Generator) -> list[Tone]:
    manners = {"root": 3.5, "fifths": 2.5, "figure": 2, "walk": 0.8, "boogie": 0.4}
    manner = weighted(rng, manners | {"jazz": {"walk": 6}, "blues": {"boogie": 6, "walk": 2}}.get(style, {}))
    kinds = {"beats": 3.0, "eighths": 1} if manner in ("walk", "boogie") else {
        "bars": 1, "halves": 2, "beats": 1.5, "eighths": 1, "groove": 4, "funk": 1,
    }  # fmt: skip
    pattern = rhythm(rng, kinds)
    figure = [weighted(rng, {0: 4, 7: 3, 12: 1.5, -5: 2, 4: 2, 9: 0.8, 10: 0.6, 2: 0.5, 5: 0.6}) for _ in range(16)]
    boogie = pick(rng, ((0, 4, 7, 9, 10, 9, 7, 4), (0, 4, 7, 9, 12, 9, 7, 4), (0, 4, 7, 4), (0, 0, 4, 7), (0, 4, 7, 9)))
    low, legato, leading = int(rng.integers(28, 41)), pick(rng, (1, 1, 0.9, 0.7, 0.5)), rng.uniform(0, 0.6)
    tones, pitch = [], low
    for bar in bars:
        if not (harmony := bar.span.harmony):
            continue
        root, scale = at_or_above(harmony.root, low), local_scale(bar.span)
        for n, (start, end, place) in enumerate(hits(bar, pattern, 0.97, rng)):
            if n and end == bar.span.end and end - start < 0.6 and bar.following and rng.random() < leading:
                target, side = at_or_above(bar.following.root + bar.following.bass, low), pick(rng, (-1, -1, 1))
                pitch = target + side if rng.random() < 0.3 else step_from(target, scale, side)
            elif harmony.bass or (n == 0 and rng.random() < 0.94) or manner == "root":
                pitch = at_or_above(harmony.root + harmony.bass, low) + (12 if rng.random() < 0.08 else 0)
            elif manner == "walk" and place % 8:
                pitch = step_from(pitch, scale, pick(rng, (-1, 1)))
            else:
                step = {
                    "fifths": (-5 if root >= 35 else 7) if place >= 8 else 0,
                    "figure": figure[place] if place or n == 0 else 0,
                    "boogie": boogie[n % len(boogie)],
                    "walk": pick(rng, (0, 4, 7, 7)),
                }[manner]
                pitch = root + step
                if pitch % 12 not in scale and (manner != "boogie" or step == 4):
                    pitch = step_from(pitch, scale, 1 if step == 10 else -1)
            tones.append(Tone(start, start + (end - start) * legato, pitch, rng.uniform(0.7, 1)))
    return tones


def comping(bars: list[Bar], voicing: str, alone: bool, sparse: bool, rng: Generator) -> list[Tone]:
    """Chords held, strummed, stabbed, broken or played oom-pah. `sparse` favours one stroke for each chord."""
    manner = "block" if voicing == "boogie" else weighted(rng, {"block": 7, "broken": 2.3, "oompah": 0.7})
    if voicing == "boogie" or manner != "block":
        pattern = rhythm(
            rng, {"eighths": 4, "beats": 4.5 if manner == "oompah" else 1.5, "groove": 1, "sixteenths": 0.6}
        )
    else:
        kinds = {"bars": 3.5, "halves": 1, "beats": 1.5, "eighths": 1.5, "groove": 3, "funk": 1, "offbeats": 1.3}
        pattern = rhythm(rng, kinds)
    if sparse and rng.random() < 0.55:
        manner, pattern = "block", set()
    low = int(rng.integers(48, 68))
    softest, fading = pick(rng, (0.6, 0.4, 0.25, 0.15 if alone else 0.4)), pick(rng, (0, 0, 0.03, 0.06))
    sympathy = voicing == "guitar" and rng.random() < 0.4
    longest = log_uniform(rng, 0.08, 0.4) if manner != "broken" and rng.random() < 0.22 else 99
    spread = (
        log_uniform(rng, 0.003, 0.03) if voicing == "guitar" else log_uniform(rng, 0.0005, 0.04 if sparse else 0.01)
    )
    ring, ornament, push = pick(rng, (-0.08, -0.02, 0, 0.02, 0.1)), pick(rng, (0, 0, 0.08, 0.25)), rng.random() < 0.12
    order, pedal = rng.random(16), rng.random() < 0.7
    tones = []
    for bar in bars:
        if not (harmony := bar.span.harmony):
            continue
        if not alone and len(harmony.steps) > 3 and rng.random() < 0.25 and (chord := harmony.chord):
            harmony = Harmony(chord.root, frozenset((n - chord.root) % 12 for n in chord.simplified("triads").notes), 0)
        pitches, scale = voice(voicing, harmony, low, rng), local_scale(bar.span)
        balance = {pitch: log_uniform(rng, softest, 1) * math.exp(fading * (pitches[0] - pitch)) for pitch in pitches}
        if voicing == "guitar" and rng.random() < 0.2:  # the stroke only grazes the top string
            balance[pitches[-1]] *= log_uniform(rng, 0.1, 0.5)
        last = bar.span.end + ring
        for n, (start, end, place) in enumerate(
            hits(bar, pattern, 1 if sparse else 0.9 if 0 in pattern or alone else 0.2, rng)
        ):
            played = list(pitches)
            if manner == "broken":
                index = n % len(pitches) if order[0] < 0.5 else int(order[place] * len(pitches))
                played = [pitches[index]] if n else pitches[: pick(rng, (1, 1, 2, 9))]
                end = min(last, start + 1.6) if pedal else end + 0.05
            elif manner == "oompah":
                bass = pitches[0] - 5 if n % 4 == 2 and not harmony.bass else pitches[0]
                played = pitches[1:] if n % 2 else [bass]
            elif voicing == "boogie" and place % 8 >= 4:
                played[-1] += 3 if 10 in harmony.steps and place >= 12 and order[0] < 0.4 else 2
            elif voicing == "guitar" and place % 4:
                played = pitches[: -pick(rng, (4, 5, 9)) : -1]  # an upstroke
            if n and rng.random() < ornament:
                i = int(rng.integers(len(played) // 2, len(played)))
                played[i] = step_from(played[i], scale, pick(rng, (-1, 1, 1)))
            if n == 0 and push and rng.random() < 0.4:
                start -= bar.times[2] - bar.times[0]
            end = min(last if end >= bar.span.end else end + 0.03, start + longest)
            force = rng.uniform(0.6, 1) * (0.8 if place % 4 else 1)
            for i, pitch in enumerate(played):
                gain = force * balance.get(pitch, softest) * rng.uniform(0.7, 1)
                tones.append(Tone(start + (i - 0.5) * spread, end, pitch, gain))
            if sympathy and rng.random() < 0.6:  # an open string that should have been quiet
                tones.append(Tone(start, end, pick(rng, (40, 45, 45, 50, 55)), force * log_uniform(rng, 0.03, 0.25)))
    return tones


def plain_chords(bars: list[Bar], guitar: bool, rng: Generator) -> list[Tone]:
    """Every note of every chord, evenly and over its bass: how a chord is shown to a pupil."""
    pattern = pick(rng, (set[int](), rhythm(rng, {"bars": 2, "halves": 2, "beats": 1.5, "groove": 1})))
    low, spread = int(rng.integers(50, 64)), log_uniform(rng, 0.001, 0.02)
    bass_low, bass_gain, doubling = low - int(rng.integers(9, 20)), log_uniform(rng, 0.6, 1.6), rng.random() < 0.4
    tones = []
    for bar in bars:
        if not (harmony := bar.span.harmony):
            continue
        upper = sorted(at_or_above(harmony.root + step, low) for step in harmony.steps)
        bass = at_or_above(harmony.root + harmony.bass, min(bass_low, upper[0] - 12))
        if doubling:
            upper.append(upper[0] + 12)
        pitches = voice("guitar", harmony, low, rng) if guitar else [bass, *upper]
        for start, end, _ in hits(bar, pattern, 1, rng):
            for i, pitch in enumerate(pitches):
                tones.append(Tone(start + i * spread, end, pitch, rng.uniform(0.6, 1) * (1 if i else bass_gain)))
    return tones


def bare_triads(spans: list[Span], double_stops: bool, rng: Generator) -> list[Tone]:
    """Each chord once, in any register and mostly in root position. `double_stops` takes the lower notes first."""
    low, longest = int(rng.integers(52 if double_stops else 45, 68)), pick(rng, (0.25, 0.5, 9, 9))
    softest, spread = pick(rng, (0.7, 0.5, 0.3)), log_uniform(rng, 0.001, 0.015)
    tones = []
    for start, end, harmony, _ in spans:
        assert harmony
        lowest = at_or_above(harmony.root, low) if rng.random() < 0.75 else low
        pitches = sorted(at_or_above(harmony.root + step, lowest) for step in harmony.steps)
        if rng.random() < (0.6 if double_stops else 0.15):
            pitches = [pitches[0], pitches[2], pitches[1] + 12, pitches[0] + 24][: pick(rng, (3, 3, 4))]
        crossing = min(rng.uniform(0.05, 0.3), (end - start) / 3) if double_stops and rng.random() < 0.6 else 0
        for i, pitch in enumerate(pitches):
            first = start + i * spread + (crossing if i >= 2 else 0)
            last = end if double_stops else min(end, start + longest)
            tones.append(Tone(first, last, pitch, log_uniform(rng, softest, 1)))
    return tones


def drum_part(bars: list[Bar], rng: Generator) -> list[Tone]:
    """Pitches are General MIDI percussion."""
    lines = [
        (pick(rng, (35, 36)), rhythm(rng, {"halves": 2, "beats": 1, "groove": 2}), 1.0),
        (pick(rng, (38, 38, 40, 37, 39)), pick(rng, ({4, 12}, {4, 12}, {4, 6, 12}, {0, 4, 8, 12}, {8})), 1.0),
        (pick(rng, (42, 42, 46, 51, 59, 54, 69)), rhythm(rng, {"eighths": 4, "beats": 1, "sixteenths": 1}), 0.4),
    ]
    if rng.random() < 0.35:
        lines += [(int(rng.integers(41, 78)), rhythm(rng, {"groove": 1, "funk": 1}), 0.5) for _ in range(2)]
    tones = []
    for bar in bars:
        for pitch, pattern, gain in lines:
            tones += [Tone(t, t + 0.7, pitch, gain * rng.uniform(0.6, 1)) for t, _, _ in hits(bar, pattern, 0.1, rng)]
        if rng.random() < 0.2:
            tones.append(Tone(bar.span.start, bar.span.start + 2, pick(rng, (49, 57)), 0.7))
        if rng.random() < 0.12:
            tones += [Tone(t, t + 0.6, pick(rng, (38, 41, 43, 45, 47, 48, 50)), 0.9) for t in bar.times[-6:]]
    return tones
