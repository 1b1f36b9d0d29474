"""The name of some notes that sound together, by rule.

Of all readings that account for the notes, the plainest wins. Costs only rank readings: a complete chord over its own
root costs nothing, so C E G A is C6 and A C E G is Am7.
"""

from collections.abc import Collection, Iterator
from functools import lru_cache

from .chords import ALL_QUALITIES, Chord

_FIFTH, _NINTH = 7, 2
# Without its fifth, each of these would be another chord.
_NEEDS_FIFTH = ("maj6", "min6", "min(9)", "min6(9)", "7(#11)", "7(b13)", "sus4(b7,9)")
_MAY_LACK_NINTH = ("min11", "9(13)", "maj9(13)")
_MISSING_NOTE = 1.0
_INVERTED = 2.0  # a note of the chord's core in the bass, other than the root
_TENSION_IN_BASS = 5.0
_OVER_FOREIGN_BASS = {"maj": 3.2, "min": 3.2, "min7": 4.6, "7": 4.7, "maj7": 4.8}  # as in F/G
_SPARE_TENSION = 3.1  # a note that no quality has a name for, over the root, third and seventh
_TENSIONS = {"7": {1, 2, 3, 5, 6, 8, 9}, "maj7": {2, 6, 9}, "min7": {2, 5, 9}, "hdim7": {2, 5}}


def name_of(pitches: Collection[int]) -> Chord | None:
    """Return the chord in the `extended` vocabulary, or None if the pitches make none."""
    return _name(frozenset(pitch % 12 for pitch in pitches), min(pitches) % 12) if pitches else None


@lru_cache(4096)
def _name(notes: frozenset[int], bass: int) -> Chord | None:
    readings = (reading for root in notes for reading in _readings(notes, root, (bass - root) % 12))
    return min(readings, key=lambda reading: (reading[0], reading[1].bass), default=(0, None))[1]


def _readings(notes: frozenset[int], root: int, bass: int) -> Iterator[tuple[float, Chord]]:
    steps = {(note - root) % 12 for note in notes}
    for name, quality in ALL_QUALITIES.items():
        intervals = set(quality.intervals)
        missing, spare = intervals - steps, steps - intervals
        if not missing <= _may_lack(name) or (name == "5" and bass):
            continue
        cost = _MISSING_NOTE * len(missing)
        if not spare:
            yield cost + (_inversion_cost(name, bass) if bass else 0), Chord(root, name, bass)
        elif spare == {bass} and not missing and name in _OVER_FOREIGN_BASS:
            yield _OVER_FOREIGN_BASS[name], Chord(root, name, bass)
        elif not bass and spare <= _TENSIONS.get(quality.core or name, set()):
            yield cost / 10 + _SPARE_TENSION * len(spare), Chord(root, name)


def _may_lack(name: str) -> set[int]:
    if len(ALL_QUALITIES[name].intervals) < 4 or name in _NEEDS_FIFTH:
        return set()
    return {_FIFTH, _NINTH} if name in _MAY_LACK_NINTH else {_FIFTH}


def _inversion_cost(name: str, bass: int) -> float:
    """The rarer the quality, the less readily it is heard over another bass."""
    quality = ALL_QUALITIES[name]
    rarity = 0.3 if name in ("maj6", "min6", "sus2") else 0.0
    if quality.core:
        rarity = 2.0 if "#" in quality.suffix or "b" in quality.suffix else 1.3 + len(quality.intervals) / 100
    is_tension = bass in quality.intervals[4:] or (bass == _NINTH and name != "sus2")
    return rarity + (_TENSION_IN_BASS if is_tension else _INVERTED)
