"""What a full production lays over its chart. None of it changes a label, so the network must learn to see past it."""

from bisect import bisect

from numpy.random import Generator

from . import melody
from .arranger import Bar, Tone, drum_part, hits, local_scale, rhythm, step_from
from .chance import log_uniform, pick
from .figures import halves, triad_on
from .voicings import at_or_above

Part = list[Tone]
_OPEN_STRINGS = (45, 50, 55, 59, 64)


def with_neighbours(bars: list[Bar], rng: Generator) -> list[Bar]:
    """One player's riff, which leaves the chord for a moment and comes back: C F C, or Am G Am."""
    often, played = pick(rng, (0, 0, 0, 0.2, 0.6)), []
    first, length, interval = pick(rng, (0, 3, 4, 6, 8)), pick(rng, (3, 4)), pick(rng, (5, 5, 10, 2, 7))
    for bar in bars:
        harmony = bar.span.harmony
        if not harmony or len(bar.times) < 16 or rng.random() >= often:
            played.append(bar)
            continue
        scale = local_scale(bar.span)
        neighbour = triad_on(step_from(harmony.root + interval - 1, scale, 1), scale)
        if first:
            before, bar = halves(bar, first, harmony, harmony)
            played.append(before)
        played += halves(bar, length, neighbour, harmony)
    return played


def clipped(tones: Part, rng: Generator) -> Part:
    """Play short, as a muted guitar, a clavinet or a brass section does."""
    share, longest = rng.uniform(0.3, 0.9), log_uniform(rng, 0.06, 0.35)
    return [tone._replace(end=tone.start + min(longest, share * (tone.end - tone.start))) for tone in tones]


def with_dead_notes(tones: Part, bars: list[Bar], rng: Generator) -> Part:
    """Fill a part's free sixteenths with scratches: its last notes again, or the same few strings every time."""
    ordered = sorted(tones)
    starts, places = [tone.start for tone in ordered], rhythm(rng, {"funk": 2, "sixteenths": 1, "offbeats": 1})
    length, gain, count = rng.uniform(0.015, 0.07), rng.uniform(0.4, 0.9), pick(rng, (1, 2, 3))
    strings = [pick(rng, _OPEN_STRINGS) + pick(rng, (0, 0, 1, 3)) for _ in range(count)] if rng.random() < 0.5 else []
    dead = []
    for bar in bars:
        for time, place in zip(bar.times, bar.places, strict=True):
            last = bisect(starts, time + 0.05)
            if place in places and last and 0.06 < time - starts[last - 1] < 1:
                pitches = strings or [tone.pitch for tone in ordered[max(0, last - count) : last]]
                dead += [Tone(time, time + length, pitch, gain) for pitch in pitches]
    return tones + dead


def with_fills(line: Part, bars: list[Bar], often: float, rng: Generator) -> Part:
    """End some chords with a run through the scale, or a slide, in place of the line's own notes."""
    for bar in bars:
        earlier = [tone for tone in line if tone.start < bar.span.end] if rng.random() < often else []
        if not earlier or not bar.span.harmony or len(bar.times) < 12:
            continue
        times = bar.times[-pick(rng, (3, 4, 4, 6, 8)) :: pick(rng, (1, 1, 2))]
        scale = local_scale(bar.span) if rng.random() < 0.8 else list(range(12))
        pitch, direction, run = max(earlier).pitch + pick(rng, (0, 0, 7, 12)), pick(rng, (-1, 1)), []
        for start, end in zip(times, [*times[1:], bar.span.end], strict=True):
            direction = -direction if rng.random() < 0.2 else direction
            pitch = step_from(pitch, scale, direction)
            run.append(Tone(start, end, pitch, rng.uniform(0.7, 1)))
        line = _outside(line, times[0], bar.span.end) + run
    return line


def with_stops(parts: list[Part], bars: list[Bar], rng: Generator) -> list[Part]:
    """Now and then the band strikes a chord and then waits, or plays a line in unison, until the next."""
    often = pick(rng, (0, 0.05, 0.15))
    for bar in bars:
        if not bar.span.harmony or not 8 <= len(bar.times) <= 24 or rng.random() >= often:
            continue
        cut = pick(rng, (2, 4, len(bar.times) // 2, len(bar.times) - 4))
        parts = [_outside(part, bar.times[cut], bar.span.end) for part in parts]
        if rng.random() < 0.4:
            rest = halves(bar, cut, bar.span.harmony, bar.span.harmony)[1]
            line = sequence([rest], rng)
            for part in filter(None, parts):
                low = part[0].pitch - 5
                part.extend(tone._replace(pitch=at_or_above(tone.pitch % 12, low)) for tone in line)
    return parts


def _outside(tones: Part, start: float, end: float) -> Part:
    """Leave a gap in a part."""
    return [
        tone._replace(end=start) if tone.start < start < tone.end else tone
        for tone in tones
        if not start - 0.03 <= tone.start < end - 0.03
    ]


def sequence(bars: list[Bar], rng: Generator) -> Part:
    """A bar of short pentatonic notes that goes round whatever the chords do: a synthesiser's, or a muted guitar's."""
    pattern, low = rhythm(rng, {"sixteenths": 1, "eighths": 1, "funk": 2}), int(rng.integers(52, 76))
    degrees = [pick(rng, (0, 0, 1, 2, 4, 4, 5)) for _ in range(pick(rng, (1, 2, 3, 4, 8)))]
    length, tones = log_uniform(rng, 0.05, 0.25), []
    for bar in bars:
        if (key := bar.span.key) and bar.span.harmony:
            for start, end, place in hits(bar, pattern, 0, rng):
                degree = (degrees[place % len(degrees)] + 2 * key.mode) % 7  # a minor key's is its relative major's
                tones.append(Tone(start, min(end, start + length), at_or_above(key.scale[degree], low), 0.8))
    return tones


def backing_voices(lead: Part, bars: list[Bar], rng: Generator) -> Part:
    """Two or three voices in parallel with the tune, which make a chord of each passing note."""
    direction = pick(rng, (1, -1, -1))
    second = melody.harmonised(lead, bars, direction, rng)
    third = melody.harmonised(second, bars, direction, rng)
    return second + pick(rng, (lead, third, lead + third))


def copy_of(tones: Part, rng: Generator) -> Part:
    """The same notes on another channel: doubled, at the octave, or as an echo."""
    delay, octave = pick(rng, ((0, 0), (0.012, 0), (0, 12), (0, -12), (rng.uniform(0.02, 0.35), 0)))
    return [Tone(start + delay, end + delay, pitch + octave, gain * 0.7) for start, end, pitch, gain in tones]


def second_kit(bars: list[Bar], rng: Generator) -> Part:
    """Some drums on a channel of their own, which nothing in the file declares."""
    tones, length = drum_part(bars, rng), log_uniform(rng, 0.03, 0.2)
    kept = [pitch for pitch in sorted({tone.pitch for tone in tones}) if rng.random() < 0.6]
    return [tone._replace(end=tone.start + length) for tone in tones if tone.pitch in kept]


def under_drone(tones: Part, bars: list[Bar], rng: Generator) -> Part:
    """Keep a note or two of the key on top of every chord, as a guitar's open strings do."""
    degrees, low = pick(rng, ((0,), (4,), (0, 4), (0, 4), (1, 4), (0, 1))), int(rng.integers(59, 70))
    starts, drone, last = [bar.span.start for bar in bars], [], -1.0
    for tone in sorted(tones):
        span = bars[max(0, bisect(starts, tone.start + 0.05) - 1)].span
        if span.key and span.harmony and tone.start - last > 0.1:
            notes = {span.key.scale[(degree + 2 * span.key.mode) % 7] for degree in degrees}
            drone += [tone._replace(pitch=at_or_above(note, low)) for note in sorted(notes & {*local_scale(span)})]
            last = tone.start
    return tones + drone


def with_breakdown(parts: list[Part], bars: list[Bar], rng: Generator) -> list[Part]:
    """Leave the first part to carry the harmony alone for a section."""
    first = int(rng.integers(len(bars)))
    start, end = bars[first].span.start, bars[min(len(bars) - 1, first + int(rng.integers(1, 6)))].span.end
    return parts[:1] + [_outside(part, start, end) for part in parts[1:]]
