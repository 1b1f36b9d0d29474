"""What sequenced music and keyboard players do besides the arranger's parts: pads, broken chords, stray notes."""

from numpy.random import Generator

from ...theory.chords import Harmony
from ..corpora.songs import Span
from .arranger import Bar, Tone, local_scale, step_from
from .chance import pick, weighted
from .voicings import at_or_above

# Each figure is a cycle of places in the chord, counted up from its lowest note.
_FIGURES = {
    (0, 1, 2, 3): 3, (0, 1, 2, 1): 2, (0, 1, 2): 1.5, (0, 1, 2, 3, 2, 1): 1.5, (0, 1, 2, 3, 4, 3, 2, 1): 1.5,
    (0, 2, 1, 2): 4, (0, 2, 3, 4): 1.5, (0, 2, 3, 2): 0.7, (0, 2, 4, 2): 1, (0, 2, 3, 4, 5, 4, 3, 2): 1,
    (0, 1, 2, 3, 4, 5, 6, 5): 0.5, (0, 3, 2, 1): 0.5, (3, 2, 1, 0): 0.4, (0, 1, 2, 3, 4, 2, 3, 4): 0.5,
}  # fmt: skip
# Semitones above the root that a player adds where the key has them, and those that give way.
_EMBELLISHMENTS: tuple[tuple[set[int], set[int]], ...] = (
    ({2}, set()), ({2}, set()), ({2}, {3, 4}), ({2}, {0}), ({9}, set()), ({10, 11}, set()), ({10, 11}, {0}),
    ({5}, set()), ({5}, {3, 4}), ({10, 11, 2}, {0}), ({10, 11, 2}, {0, 4}), ({9, 2}, set()),
)  # fmt: skip


def coloured(spans: list[Span], rng: Generator) -> list[Span]:
    """In some songs, give triads the sevenths and ninths of their key, and put IV or ii over the dominant's bass."""
    often = pick(rng, (0, 0, 0.3, 0.7))
    changed = []
    for span in spans:
        harmony, key = span.harmony, span.key
        if harmony and key and len(harmony.steps) == 3 and not harmony.bass and rng.random() < often:
            above = {(note - harmony.root) % 12 for note in key.scale}
            if {4, 10} <= above and 4 in harmony.steps and rng.random() < 0.25:
                root, steps = pick(rng, ((10, (0, 4, 7)), (10, (0, 4, 7)), (7, (0, 3, 7, 10))))
                harmony = Harmony((harmony.root + root) % 12, frozenset(steps), 12 - root)
            else:
                added = pick(rng, ({10, 11}, {10, 11}, {10, 11}, {10, 11, 2}, {2}))
                harmony = harmony._replace(steps=harmony.steps | (added & above))
        changed.append(span._replace(harmony=harmony))
    return changed


def halves(bar: Bar, cut: int, first: Harmony, second: Harmony) -> list[Bar]:
    """Part a bar at one of its sixteenths."""
    time = bar.times[cut]
    return [
        Bar(bar.span._replace(end=time, harmony=first), bar.times[:cut], bar.places[:cut], second),
        Bar(bar.span._replace(start=time, harmony=second), bar.times[cut:], bar.places[cut:], bar.following),
    ]


def triad_on(root: int, scale: list[int]) -> Harmony:
    notes = [root]
    while len(notes) < 5:
        notes.append(step_from(notes[-1], scale, 1))
    return Harmony(root % 12, frozenset((note - root) % 12 for note in notes[::2]), 0)


def with_passing_chords(bars: list[Bar], rng: Generator) -> list[Bar]:
    """In some songs, reach the next chord by way of its neighbour, too briefly for a chart to show."""
    often, played = pick(rng, (0, 0, 0.1, 0.3)), []
    for bar in bars:
        if bar.span.harmony and bar.following and len(bar.times) >= 12 and rng.random() < often:
            scale = local_scale(bar.span)
            passing = triad_on(step_from(bar.following.root, scale, pick(rng, (-1, 1))), scale)
            played += halves(bar, -pick(rng, (3, 4, 4)), bar.span.harmony, passing)
        else:
            played.append(bar)
    return played


def embellished(bars: list[Bar], rng: Generator) -> list[Bar]:
    """One player's own reading of the chart: added notes, a second for the third, a brief suspension."""
    often, played = pick(rng, (0, 0.1, 0.25, 0.5)), []
    for bar in bars:
        if not (harmony := bar.span.harmony) or rng.random() >= often:
            played.append(bar)
            continue
        above = {(note - harmony.root) % 12 for note in local_scale(bar.span)}
        added, dropped = pick(rng, _EMBELLISHMENTS)
        steps = harmony.steps - dropped | added & above if added & above else harmony.steps
        changed = harmony._replace(steps=steps)
        if 5 not in added or not dropped:
            played.append(bar._replace(span=bar.span._replace(harmony=changed)))
        elif len(bar.times) >= 12:
            played += halves(bar, 4, changed, harmony) if rng.random() < 0.5 else halves(bar, -4, harmony, changed)
        else:
            played.append(bar)
    return played


def pad(bars: list[Bar], rng: Generator) -> list[Tone]:
    """One to four held voices, which may tie their common notes over a change."""
    low, voices, tied = int(rng.integers(52, 76)), pick(rng, (1, 2, 3, 3, 4, 4)), rng.random() < 0.5
    overlap, doubled = pick(rng, (-0.1, -0.02, 0, 0, 0.04, 0.12)), rng.random() < 0.25
    tones: list[Tone] = []
    held: dict[int, int] = {}  # each pitch's place in `tones`
    for bar in bars:
        start, end, harmony, _ = bar.span
        before, held = held, {}
        if not harmony:
            continue
        pitches = sorted(at_or_above(harmony.root + step, low) for step in harmony.steps)[-voices:]
        for pitch in [*pitches, pitches[-1] + 12] if doubled else pitches:
            if tied and pitch in before:
                held[pitch] = before[pitch]
                tones[held[pitch]] = tones[held[pitch]]._replace(end=end + overlap)
            else:
                held[pitch] = len(tones)
                tones.append(Tone(start, end + overlap, pitch, rng.uniform(0.7, 1)))
    return tones


def broken_chords(bars: list[Bar], rng: Generator, over_bass: bool = False) -> list[Tone]:
    """One note at a time in a fixed figure: arpeggios and Alberti basses, dry, legato or pedalled."""
    figure, sixteenths = weighted(rng, _FIGURES), pick(rng, (1, 2, 2, 2, 2, 4))
    low = int(rng.integers(55, 72) if over_bass else rng.integers(36, 62))
    length = pick(rng, (0.5, 0.8, 0.95, 1, 1, 1.15, None, None))  # None is the pedal
    in_one_position = rng.random() < (0.6 if over_bass else 0.12)
    tones = []
    for bar in bars:
        if not (harmony := bar.span.harmony):
            continue
        classes = {(harmony.root + step) % 12 for step in harmony.steps}
        first = at_or_above(harmony.root + harmony.bass, low)
        if in_one_position:
            first = min(at_or_above(note, low) for note in classes)
        ladder = [first, *(pitch for pitch in range(first + 1, first + 48) if pitch % 12 in classes)]
        starts = bar.times[:: sixteenths if len(bar.times) >= 3 * sixteenths else 1]
        for count, (start, end) in enumerate(zip(starts, [*starts[1:], bar.span.end], strict=True)):
            end = start + (end - start) * length if length else min(bar.span.end, start + 3)
            tones.append(Tone(start, end, ladder[figure[count % len(figure)]], rng.uniform(0.7, 1)))
    return tones


def scooped(line: list[Tone], rng: Generator) -> list[Tone]:
    """In some tunes, slide up into notes as a pitch wheel or a grace note does."""
    often, tones = pick(rng, (0, 0, 0.1, 0.3)), []
    for tone in line:
        if tone.end - tone.start > 0.2 and rng.random() < often:
            arrival = tone.start + rng.uniform(0.05, 0.18)
            tones.append(tone._replace(end=arrival, pitch=tone.pitch - pick(rng, (1, 2))))
            tone = tone._replace(start=arrival)
        tones.append(tone)
    return tones


def strays(bars: list[Bar], rng: Generator) -> list[Tone]:
    """Notes that say nothing of the chord: muted strings or percussion on fixed pitches, and glissandos."""
    pitches = [int(pitch) for pitch in rng.integers(40, 85, pick(rng, (1, 2, 3)))]
    places, length = set(rng.integers(16, size=pick(rng, (0, 1, 3, 6))).tolist()), rng.uniform(0.02, 0.15)
    tones = []
    for bar in bars:
        times = [time for time, place in zip(bar.times, bar.places, strict=True) if place in places]
        tones += [Tone(time, time + length, pick(rng, pitches), 0.7) for time in times]
        if rng.random() < 0.1:
            pitch, stride, gap = int(rng.integers(52, 80)), pick(rng, (-2, -1, 1, 2)), rng.uniform(0.02, 0.07)
            first = bar.span.end - 11 * gap
            tones += [Tone(first + n * gap, first + (n + 1) * gap, pitch + n * stride, 0.7) for n in range(10)]
    return tones
