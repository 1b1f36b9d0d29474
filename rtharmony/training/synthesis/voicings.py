"""Ways to lay a chord out as MIDI pitches, lowest first."""

from numpy.random import Generator

from ...theory.chords import Harmony
from .chance import pick

_STRINGS = (40, 45, 50, 55, 59, 64)
THIRDLESS = ("power", "boogie")


def at_or_above(pitch_class: int, low: int) -> int:
    return low + (pitch_class - low) % 12


def voice(kind: str, harmony: Harmony, low: int, rng: Generator) -> list[int]:
    """Return a voicing near `low`. `guitar`, `hands` and `open` have the bass lowest; the others leave it to a bass."""
    root, steps, bass = harmony
    if kind == "guitar":
        return _guitar(harmony, low, rng)
    if kind in THIRDLESS and 7 in steps:
        lowest = at_or_above(root, 40)
        return [lowest, lowest + 7, lowest + 12][: 2 if kind == "boogie" else pick(rng, (2, 3, 3))]
    upper = set(steps)
    if len(upper) >= 4 and kind != "close":
        upper -= pick(rng, ({0}, {0}, {7}, {0, 7}, set[int]()))
    pitches = sorted(at_or_above(root + step, low) for step in upper)
    if kind == "open":
        pitches[1] += 12
    elif rng.random() < 0.35:
        pitches.append(pitches[0] + 12)
    if kind in ("hands", "open"):
        lowest = at_or_above(root + bass, max(33, low - 21))
        pitches += [lowest + step for step in pick(rng, ((0,), (0, 12), (0, 7 if 7 in steps and not bass else 12)))]
    return sorted(set(pitches))


def _guitar(harmony: Harmony, low: int, rng: Generator) -> list[int]:
    """Fret each string within reach of one position."""
    root, steps, bass = harmony
    position = max(0, (low - 54) // 2) + pick(rng, (0, 0, 0, 1, 2))
    pitches: list[int] = []
    for string in _STRINGS:
        wanted = steps if pitches else {bass}
        reachable = [p for p in range(string + position, string + position + 5) if (p - root) % 12 in wanted]
        if reachable:
            pitches.append(reachable[0] if rng.random() < 0.8 else reachable[-1])
    if rng.random() < 0.15 and 7 in steps and not bass and pitches[0] >= 45:
        pitches.insert(0, pitches[0] - 5)  # a careless low string
    for step in sorted(steps - {7} - {(pitch - root) % 12 for pitch in pitches}):
        doubled = [p for p in pitches[1:] if sum((q - p) % 12 == 0 for q in pitches) > 1]
        if doubled:
            pitches.remove(replaced := pick(rng, doubled))
        pitches.append(at_or_above(root + step, replaced - 4 if doubled else 57))
    return sorted(set(pitches))
