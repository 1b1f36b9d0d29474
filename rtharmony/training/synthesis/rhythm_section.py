"""Players who keep time: a grid that drifts, and drums, bass and chords in a groove on it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...theory.chords import Harmony
from ...theory.keys import Key
from ..corpora.bars import Measure
from ..corpora.songs import Span
from . import grooves
from .arranger import Bar, Tone, local_scale, step_from
from .chance import log_uniform, pick, weighted
from .grooves import Groove, Pattern
from .voicings import at_or_above, voice

_TOMS = (38, 38, 38, 41, 43, 45, 47, 48, 50)


class Slot(NamedTuple):
    """A quarter of a beat."""

    time: float
    bar: int
    place: int
    left: int  # places to the next bar line
    harmony: Harmony | None
    changes: bool  # the chord is new


class Stroke(NamedTuple):
    slot: Slot
    end: float
    force: float


def beat_times(count: int, bpm: float, rng: Generator) -> np.ndarray:
    """Return the beats of a machine, a band or a free soloist, from zero."""
    looseness = weighted(rng, {0.0: 3, 0.003: 4, 0.007: 2.5, 0.014: 1})
    wander = np.cumsum(rng.normal(0, looseness, count)) + rng.normal(0, 1.5 * looseness, count)
    if rng.random() < 0.08:  # speeding up or slowing down
        wander += np.linspace(0, rng.normal(0, 0.1), count)
    if rng.random() < 0.05:  # a new tempo
        wander[4 * int(rng.integers(2, 12)) :] += rng.uniform(-0.2, 0.3)
    return np.r_[0, np.cumsum(60 / bpm * np.exp(wander))[:-1]]


def lay_grid(measures: list[Measure], beats: np.ndarray, feel: str, rng: Generator) -> list[Slot]:
    """`beats` must outlast the measures by one. Some bands take each new chord a quaver early."""
    if feel == "compound":
        within = [0, 1 / 3, 2 / 3, 5 / 6]
    elif feel == "swing":
        late = rng.uniform(0.58, 0.7)
        within = [0, late / 2, late, (1 + late) / 2]
    elif feel == "skip":
        late = rng.uniform(0.28, 0.34)
        within = [0, late, 0.5, 0.5 + late]
    else:
        half, lilt = rng.normal(0.505, 0.01), pick(rng, (0, 0, 0, rng.uniform(0, 0.08)))
        within = [0, 0.25 + lilt, half, 0.75 + lilt]
    chords = [chord for measure in measures for chord in measure]
    pushing = pick(rng, (0, 0, 0, 0.15, 0.5))
    slots: list[Slot] = []
    for bar, measure in enumerate(measures):
        for place in range(4 * len(measure)):
            beat, part = divmod(len(slots), 4)
            chord = chords[beat] if part == 0 else slots[-1].harmony
            if part == 2 and beat + 1 < len(chords) and rng.random() < pushing:
                chord = chords[beat + 1]
            time = float(beats[beat] + within[part] * (beats[beat + 1] - beats[beat]))
            slots.append(
                Slot(time, bar, place, 4 * len(measure) - place, chord, not slots or chord != slots[-1].harmony)
            )
    return slots


def as_bars(slots: list[Slot], key: Key) -> list[Bar]:
    """Return the grid as the arranger and the tunes take it: a stretch for each chord."""
    starts = [i for i, slot in enumerate(slots) if slot.changes]
    return [
        Bar(
            Span(slots[a].time, slots[b].time, slots[a].harmony, key),
            [slot.time for slot in slots[a:b]],
            [slot.place % 16 for slot in slots[a:b]],
            slots[b].harmony,
        )
        for a, b in zip(starts, [*starts[1:], len(slots) - 1], strict=True)
        if b - a > 2
    ]


def strokes(slots: list[Slot], alternatives: str, on_change: float, rng: Generator) -> Iterator[Stroke]:
    """Follow a pattern of one or two bars, with slips, and perhaps take up another part of the way through."""

    def figure() -> list[Pattern]:
        one = pick(rng, alternatives.split("|"))
        return [grooves.pattern(one, rng) for _ in range(pick(rng, (1, 1, 2)))]

    first = figure()
    second, turn = figure() if rng.random() < 0.4 else first, 4 * int(rng.integers(1, 4))
    slips, unevenness = pick(rng, (0, 0.02, 0.05, 0.12)), rng.uniform(0.03, 0.25)
    played = []
    for slot in slots:
        bars = first if slot.bar < turn else second
        pattern = bars[slot.bar % len(bars)]
        force = pattern[slot.place % len(pattern)]
        if slot.changes and rng.random() < on_change:
            force = max(force, 0.9)
        elif slot.place % 2 == 0 and rng.random() < slips:
            force = 0 if force else 0.55
        if force:
            played.append((slot, force * float(np.exp(rng.normal(0, unevenness)))))
    for (slot, force), (following, _) in pairwise(played):
        yield Stroke(slot, following.time, force)


def drums(slots: list[Slot], groove: Groove, rng: Generator) -> list[Tone]:
    """A kit with fills and crashes, or only a part of one. Pitches are General MIDI percussion."""
    lines = [
        (pick(rng, (35, 36)), groove.kick, log_uniform(rng, 0.3, 1.8), 0.88),
        (pick(rng, (38, 38, 38, 40, 40, 37, 39, 54)), groove.snare, log_uniform(rng, 0.4, 1.3), 0.9),
        (pick(rng, (42, 42, 42, 44, 46, 46, 51, 59, 54, 69, 70)), groove.cymbal, log_uniform(rng, 0.1, 0.8), 0.92),
        (pick(rng, (39, 54, 54, 56, 69, 75)), f"{groove.snare}|{groove.cymbal}", log_uniform(rng, 0.15, 0.7), 0.25),
        (int(rng.integers(60, 69)), f"{groove.chords}|{groove.bass}", log_uniform(rng, 0.2, 0.7), 0.18),
    ]
    phrase, filling = pick(rng, (2, 4, 4, 8)), pick(rng, (0, 0.3, 0.6, 0.9))
    fills = {
        bar: pick(rng, (2, 4, 4, 6, 8, 8, 16))
        for bar in range(phrase - 1, slots[-1].bar, phrase)
        if rng.random() < filling
    }
    tones = [
        Tone(slot.time, slot.time + 0.7, pitch, gain * force)
        for pitch, alternatives, gain, chance in lines
        if rng.random() < chance
        for slot, _, force in strokes(slots, alternatives, 0.4 if pitch <= 36 else 0, rng)
        if slot.left > fills.get(slot.bar, 0) or pitch <= 36
    ]
    fast = slots[4].time - slots[0].time < 0.4 or groove.feel == "swing"
    for slot in slots:
        if slot.left <= fills.get(slot.bar, 0):
            unplayable = (fast and slot.place % 2) or (groove.feel == "compound" and slot.place % 4 == 3)
            if not unplayable and rng.random() < 0.8:
                tones.append(Tone(slot.time, slot.time + 0.6, pick(rng, _TOMS), rng.uniform(0.4, 1)))
        elif slot.place == 0 and rng.random() < (0.7 if slot.bar - 1 in fills else 0.04):
            tones.append(Tone(slot.time, slot.time + 2, pick(rng, (49, 57)), rng.uniform(0.3, 0.8)))
    return tones


def bass(slots: list[Slot], groove: Groove, key: Key, rng: Generator) -> list[Tone]:
    """Roots, roots and fifths, a riff that follows the chords, or a walk."""
    manner = weighted(rng, {"roots": 3, "fifths": 3, "riff": 3, "walk": 5 if groove.feel == "swing" else 1.5})
    riff = [0] + [pick(rng, (0, 0, 0, 7, 7, 12, -5, 4, 10, 9, 5)) for _ in range(15)]
    low, legato = int(rng.integers(28, 40)), pick(rng, (1, 1, 0.9, 0.75, 0.5))
    stride = 4 if groove.bass.startswith("X...x...X") else 8  # places from the root to the fifth
    tones, pitch = [], low
    for slot, end, force in strokes(slots, groove.bass, 0.95, rng):
        if not slot.harmony:
            continue
        scale = local_scale(Span(0, 0, slot.harmony, key))
        root = at_or_above(slot.harmony.root + slot.harmony.bass, low)
        if slot.changes or manner == "roots" or (slot.place == 0 and rng.random() < 0.7):
            pitch = root
        elif manner == "walk":
            pitch = step_from(pitch, scale, 1 if pitch < low + rng.uniform(0, 14) else -1)
        elif manner == "fifths":
            pitch = root + (-5 if root >= 35 else 7) * (slot.place // stride % 2)
        else:
            pitch = step_from(root + riff[slot.place % 16] + 1, scale, -1)
        tones.append(Tone(slot.time, slot.time + (end - slot.time) * legato, pitch, force))
    return tones


def chords(slots: list[Slot], groove: Groove, voicing: str, rng: Generator) -> list[Tone]:
    """Chords strummed, stabbed or broken."""
    broken, low = rng.random() < 0.25, int(rng.integers(48, 68))
    longest = log_uniform(rng, 0.07, 0.35) if rng.random() < 0.3 else 9
    spread = log_uniform(rng, 0.002, 0.012) if voicing == "guitar" else log_uniform(rng, 0.0005, 0.005)
    ahead = rng.uniform(0, 0.5)  # the share of a strum that comes before its beat
    order = [0, *rng.integers(1, 6, 15).tolist()]
    shapes: dict[Harmony, list[int]] = {}
    tones = []
    for slot, end, force in strokes(slots, groove.cymbal if broken else groove.chords, pick(rng, (0.2, 0.9, 1)), rng):
        if not slot.harmony:
            continue
        if slot.harmony not in shapes:
            shapes[slot.harmony] = voice(voicing, slot.harmony, low, rng)
        pitches = shapes[slot.harmony]
        if broken:
            pitches = [pitches[0 if slot.changes else order[slot.place % pick(rng, (8, 16))] % len(pitches)]]
            end += end - slot.time
        elif voicing == "guitar" and slot.place % 4:
            pitches = pitches[:-5:-1]  # an upstroke
        for i, pitch in enumerate(pitches):
            start = slot.time + (i - ahead * len(pitches)) * spread
            tones.append(Tone(start, min(end + 0.02, start + longest), pitch, force * rng.uniform(0.6, 1)))
    return tones


def picking(slots: list[Slot], groove: Groove, voicing: str, rng: Generator) -> list[Tone]:
    """One player's whole accompaniment: the bass part on the chord's low notes, and the rest broken or struck above."""
    root_low, ring = int(rng.integers(36, 46)), pick(rng, (1, 1, 2))
    tones = chords(slots, groove, voicing, rng)
    for slot, end, force in strokes(slots, groove.bass, 1, rng):
        if slot.harmony:
            step = slot.harmony.bass if slot.changes or rng.random() < 0.6 else 7
            pitch = at_or_above(slot.harmony.root + step, root_low)
            tones.append(Tone(slot.time, slot.time + ring * (end - slot.time), pitch, 1.4 * force))
    return tones


def sequence(slots: list[Slot], rng: Generator) -> list[Tone]:
    """A short figure on the chord's notes. Its length need not divide the bar, so it may cut across the beat."""
    step, low, gate_s = pick(rng, (1, 2, 2, 3, 3, 6)), int(rng.integers(52, 76)), log_uniform(rng, 0.08, 0.4)
    figure = [(int(rng.integers(6)), rng.uniform(0.4, 1)) for _ in range(pick(rng, (2, 3, 3, 4, 6, 8)))]
    restart = pick(rng, (16, 16, 32))
    tones = []
    for index, slot in enumerate(slots):
        count, late = divmod(index % restart, step)
        if slot.harmony and not late:
            note, force = figure[count % len(figure)]
            steps = sorted(slot.harmony.steps)
            pitch = at_or_above(slot.harmony.root + steps[note % len(steps)], low)
            tones.append(Tone(slot.time, slot.time + gate_s, pitch, force))
    return tones
