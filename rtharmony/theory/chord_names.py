"""Reading a chord as people type it: in Harte's syntax (A:min7/b7), or as on a lead sheet (Am7/G, A-7, CΔ7, F#ø)."""

import re
from functools import lru_cache
from typing import NamedTuple

from .chords import ALL_QUALITIES, Chord, Harmony, parse_harte, pitch_class

_NO_CHORD = ("n", "nc", "n.c.", "n.c", "n/c", "x", "-", "no chord", "none", "silence")
_SIGNS = str.maketrans({"♯": "#", "♭": "b", "∆": "Δ", "△": "Δ", "^": "Δ", "º": "°", "Ø": "ø", "−": "-", "–": "-"})
_NAME = re.compile(r"([A-Ga-g])(bb|##|b|#|-?flat|-?sharp)?:?(.*?)(?:/([A-Ga-g][b#]{0,2}))?")
_MAJOR = r"(?i:major|maj)|Ma?|ma(?!dd)|Δ"
_QUALITY = re.compile(
    rf"(?P<triad>(?i:minor|min|mi|dim|aug|hdim)|m(?!a(?!dd))|[-+o°ø])?/?(?P<major>{_MAJOR})?"
    r"(?P<top>6/?9|13|11|[245679])?(?P<rest>.*)"
)
_CHANGE = re.compile(rf"(?i:(sus|add|no|omit))?([-+b#]|{_MAJOR})?(13|11|[2-79])|(?i:(sus|aug|alt))|(\+)")
_STEPS = {2: 2, 3: 4, 4: 5, 5: 7, 6: 9, 7: 10, 9: 2, 11: 5, 13: 9}  # of each degree; a plain seventh is a minor one
_TRIADS = {"": {0, 4, 7}, "m": {0, 3, 7}, "o": {0, 3, 6}, "ø": {0, 3, 6, 10}, "+": {0, 4, 8}}
_TRIAD_WORDS = {"minor": "m", "min": "m", "mi": "m", "-": "m", "dim": "o", "°": "o", "hdim": "ø", "aug": "+"}
_THIRDS = {3, 4}


class Written(NamedTuple):
    chord: Chord
    root: str  # as it was spelled


def parse_chord(text: str) -> Written | None:
    """Return the nearest chord of the `extended` vocabulary, or None for no chord. Raise ValueError for other text."""
    read = _read(text)
    return read and Written(_nearest(read[0]), read[1])


def parse_harmony(text: str) -> Harmony | None:
    """Return all that a label or a name says, or None for no chord. Raise ValueError for other text."""
    read = _read(text)
    return read and read[0]


def is_exact(text: str) -> bool:
    """Whether `parse_chord` keeps the notes that the text asks for."""
    if not (harmony := parse_harmony(text)):
        return True
    return {*ALL_QUALITIES[_nearest(harmony).quality].intervals, harmony.bass} == {*harmony.steps, harmony.bass}


@lru_cache(1024)
def _read(text: str) -> tuple[Harmony, str] | None:
    if text.strip().lower() in _NO_CHORD:
        return None
    if match := _NAME.fullmatch(plain := "".join(text.translate(_SIGNS).split())):
        letter, accidental, quality, bass = match.groups("")
        root = letter.upper() + {"flat": "b", "sharp": "#"}.get(accidental.lstrip("-"), accidental)
        try:
            harmony = parse_harte(root + plain[match.end(2 if accidental else 1) :])
        except ValueError:
            steps, above = _steps(quality), pitch_class(bass.capitalize() or root) - pitch_class(root)
            harmony = Harmony(pitch_class(root), frozenset(steps), above % 12) if steps else None
        if harmony:
            return harmony, root
    raise ValueError(f"{text!r} is not a chord; write it as in Am7/G or A:min7/b7, or N for none")


def _steps(quality: str) -> set[int] | None:
    """Return the semitones above the root that a lead sheet's suffix asks for."""
    match = _QUALITY.fullmatch(re.sub(r"[(),]", "", quality))
    assert match  # every part of the pattern is optional
    word, major, top, rest = match.groups("")
    triad = _TRIAD_WORDS.get(word.lower(), word)
    steps, seventh = set(_TRIADS[triad]), 11 if major else 9 if triad == "o" else 10
    if top == "5" and not triad:
        steps -= _THIRDS
    elif top in ("2", "4", "6", "69", "6/9"):
        steps |= {_STEPS[int(degree)] for degree in top.replace("/", "")}
    elif top in ("7", "9", "11", "13") or major == "Δ":
        steps |= {seventh, *{"9": [2], "11": [2, 5], "13": [2, 9]}.get(top, [])}
    while rest:
        if not (change := _CHANGE.match(rest)):
            return None
        verb, sign, degree, alone, plus = change.groups("")
        _alter(steps, (verb or alone).lower() or plus, sign, int(degree or 0))
        rest = rest[change.end() :]
    return steps


def _alter(steps: set[int], verb: str, sign: str, degree: int) -> None:
    if verb == "sus":
        steps -= _THIRDS
        steps.add(_STEPS[degree or 4])
    elif verb in ("no", "omit"):
        steps -= _THIRDS if degree == 3 else {_STEPS[degree]}
    elif verb in ("aug", "+", "alt"):
        steps.discard(7)
        steps |= {8, 10, 3} if verb == "alt" else {8}
    else:
        if sign and degree in (5, 9):
            steps.discard(_STEPS[degree])
        steps.add(_STEPS[degree] + (0 if not sign else -1 if sign in "b-" else 1))


def _nearest(harmony: Harmony) -> Chord:
    """Leaving a note out is better than adding one, and the third matters most."""

    def distance(name: str) -> int:
        intervals = set(ALL_QUALITIES[name].intervals)
        added, dropped = intervals - harmony.steps - {0}, harmony.steps - intervals
        return 5 * len(added - {7}) + (7 in added) + sum({3: 4, 4: 4, 10: 3, 11: 3}.get(step, 2) for step in dropped)

    return Chord(harmony.root, min(ALL_QUALITIES, key=distance), harmony.bass)
