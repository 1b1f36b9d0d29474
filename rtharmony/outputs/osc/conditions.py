"""The `when` and `unless` of an OSC profile's rule: reading them, and finding those that nothing can meet."""

import math
import operator
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from string import ascii_uppercase
from typing import Any

from ...events import SECTION_NAMES, ChordEvent, KeyEvent
from ...system import advice
from ...theory import spelling
from ...theory.chords import ALL_QUALITIES, Chord, pitch_class
from ...theory.keys import KEYS, Key
from . import fields
from .fields import MEASURED, RANGES, SAMPLES, Fields, field_of, read

COMPARISONS = {"above": operator.gt, "below": operator.lt, "at_least": operator.ge, "at_most": operator.le}
_SPELLINGS = {"name": spelling.name, "label": spelling.label}
# A key is sent as the user spelled it when they pinned it.
_WRITTEN_KEYS = tuple(Key.parse("".join(parts)) for parts in product("CDEFGAB", ("", "#", "b"), ("", "m")))
_NOTE = re.compile(r"(?:^|(?<=/))[A-G][b#]*")


@dataclass(frozen=True)
class Condition:
    """Met by any value `among` these, or else by one within all the `limits`."""

    path: str
    among: frozenset[Any] = frozenset()
    limits: tuple[tuple[str, float], ...] = ()

    def holds(self, fields: Fields) -> bool:
        return self.takes(read(fields, self.path))

    def takes(self, value: Any) -> bool:
        if self.limits:
            return all(COMPARISONS[word](value, limit) for word, limit in self.limits)
        return value in self.among


def met(when: Sequence[Condition], unless: Sequence[Condition], fields: Fields) -> bool:
    return all(each.holds(fields) for each in when) and not any(each.holds(fields) for each in unless)


def parse(kind: str, path: str, written: Any, keep_spelling: bool) -> tuple[Condition, str]:
    """Return a condition, and what in it can never be met, if anything. Raise ValueError for the wrong type.

    With `keep_spelling`, a chord that some key spells as it is written matches only that spelling.
    """
    sample = read(SAMPLES[kind], path)
    choices = written if isinstance(written, list) else [written]
    if isinstance(sample, str) and not all(isinstance(choice, str) for choice in choices):
        raise ValueError(f"{path} can never be {written!r}; it is text in quotes")
    if isinstance(written, str) and not isinstance(sample, str):
        raise ValueError(f"{path} can never be {written!r}; give a number, a list, or a limit such as {{ above = 1 }}")
    if isinstance(sample, tuple):
        return Condition(path), f'{path} holds {len(sample)} values; test one of them, as in "{path}[0]" = 1'
    if isinstance(written, dict):
        return _comparison(kind, path, written)
    among: set[Any] = set()
    problem = "" if choices else f"{path} can never be in an empty list"
    for choice in choices:
        meant = meanings(kind, path, choice)
        among |= {choice} if keep_spelling and _is_usual_spelling(kind, path, choice) else meant
        if not meant:
            problem = never(path, choice)
    return Condition(path, frozenset(among)), problem


def _is_usual_spelling(kind: str, path: str, written: Any) -> bool:
    if kind != "chord" or path not in _SPELLINGS or not (chord := _chord_called(written)):
        return False
    return any(_SPELLINGS[path](chord, key) == written for key in (None, *KEYS))


def _comparison(kind: str, path: str, written: dict[str, Any]) -> tuple[Condition, str]:
    if not written or not all(word in COMPARISONS and type(written[word]) in (int, float) for word in written):
        return Condition(path), f"compare {path} with a number, by {', '.join(COMPARISONS)}"
    condition = Condition(path, limits=tuple(written.items()))
    return condition, "" if can_be_met(kind, [condition], []) else never(path, written)


def never(path: str, value: Any) -> str:
    if field_of(path) not in RANGES:
        return f"{path} can never be {value!r}; `{advice.command('demo', '--format', 'jsonl')}` shows what is sent"
    least, most = RANGES[field_of(path)]
    return f"{path} can never be {value!r}; it runs from {least}" + (f" to {most}" if math.isfinite(most) else " up")


def meanings(kind: str, path: str, written: Any) -> set[Any]:
    """Return the values of a field that a user means by `written`: none, if it can never have such a value."""
    meant: set[Any] = set()
    if isinstance(written, int | float):
        meant = {written}
    elif not isinstance(written, str):
        return meant
    elif kind in ("chord", "next") and path in _SPELLINGS and written != "N":
        chord = _chord_called(written)
        return {_SPELLINGS[path](chord, key) for key in (None, *_WRITTEN_KEYS)} if chord else meant
    elif kind == "key" and path in _SPELLINGS:
        try:
            wanted = Key.parse(written)
        except ValueError:
            return meant
        return {getattr(key, path) for key in _WRITTEN_KEYS if key == wanted}
    elif path == "numeral":  # the one text in which case matters
        return {written} & _numerals()
    else:
        meant = {written, written.lower(), written.upper(), written.capitalize()}
    return {value for value in meant if can_be_met(kind, [Condition(path, frozenset([value]))], [])}


def _by_sound(text: str) -> str:
    """Write a name or a label so that its spellings compare equal."""
    return _NOTE.sub(lambda note: f"<{pitch_class(note[0])}>", text).replace(":", "")


@cache
def _chords_on(root: int, with_basses: bool) -> dict[str, Chord]:
    chords = (Chord(root, quality, bass) for quality in ALL_QUALITIES for bass in range(12 if with_basses else 1))
    return {_by_sound(spell(chord, None)): chord for chord in chords for spell in _SPELLINGS.values()}


def _chord_called(text: str) -> Chord | None:
    """Read a name (Bbm7/Db) or a label (A#:min7/b3), in any spelling."""
    text = text.strip().replace("♯", "#").replace("♭", "b")
    root = _NOTE.match(text)
    return _chords_on(pitch_class(root[0]), "/" in text).get(_by_sound(text)) if root else None


@cache
def _numerals() -> set[str]:
    chords = (Chord(root, quality) for root, quality in product(range(12), ALL_QUALITIES))
    return {spelling.numeral(chord, key) for chord in chords for key in (None, Key(0, 0), Key(0, 1))}


def can_be_met(kind: str, when: Sequence[Condition], unless: Sequence[Condition]) -> bool:
    """Look for a message that meets all of `when` and none of `unless`."""
    if not all(each.among or each.limits for each in when):
        return False
    paths = {each.path for each in (*when, *unless)}
    measured = {path for path in paths if field_of(path) in MEASURED}
    if not all(_some_measure_fits(path, _on({path}, when), _on({path}, unless)) for path in measured):
        return False
    when, unless = _on(paths - measured, when), _on(paths - measured, unless)
    if kind == "chord":
        return any(met(when, unless, fields) for fields in _chord_examples(when, unless))
    if kind == "next":
        return any(fields["root"] >= 0 and met(when, unless, fields) for fields in _chord_examples(when, unless))
    if kind == "section":
        names = product(ascii_uppercase, ("", *SECTION_NAMES))
        return any(met(when, unless, {"label": label, "name": name}) for label, name in names)
    if kind == "beat":
        return any(met(when, unless, fields) for fields in _beat_examples([*when, *unless]))
    if kind == "key":
        return any(met(when, unless, fields.of_event(KeyEvent.of(key, 0, 0, 1), 1)) for key in _WRITTEN_KEYS)
    return any(met(when, unless, fields.of_status(state)) for state in fields.STATUS_CODES)


def _on(paths: set[str], conditions: Sequence[Condition]) -> list[Condition]:
    return [each for each in conditions if each.path in paths]


def _marks(conditions: Sequence[Condition]) -> list[float]:
    named = (mark for each in conditions for mark in (*each.among, *dict(each.limits).values()))
    return [mark for mark in named if math.isfinite(mark)]


def _whole_numbers_near(marks: Sequence[float]) -> set[int]:
    return {math.floor(mark) + step for mark in marks for step in (-1, 0, 1)}


def _beat_examples(conditions: Sequence[Condition]) -> Iterator[Fields]:
    """A bar may have any number of beats."""
    counts = sorted(count for count in _whole_numbers_near([1, *_marks(conditions)]) if count >= 1)
    for (position, meter), compound in product(combinations_with_replacement(counts, 2), (0, 1)):
        yield {"position": position, "meter": meter, "compound": compound}


def _some_measure_fits(path: str, when: list[Condition], unless: list[Condition]) -> bool:
    """The answer changes only at a number that a condition names, so try those and their neighbours."""
    least, most = RANGES[field_of(path)]
    marks = [least, *_marks(when + unless)]
    if path == "count":
        probes: list[float] = [*_whole_numbers_near(marks)]
    else:
        probes = [math.nextafter(mark, towards) for mark in marks for towards in (-math.inf, mark, math.inf)]
    return any(
        least <= probe <= most and all(each.takes(probe) for each in when) and not any(e.takes(probe) for e in unless)
        for probe in probes
    )


def _chord_examples(when: Sequence[Condition], unless: Sequence[Condition]) -> Iterator[Fields]:
    """Yield the chords that could meet the conditions. All chords in all keys would take seconds."""

    def example(chord: Chord | None, key: Key | None) -> Fields:
        return fields.of_event(ChordEvent.of(chord, key, 0, 0, 1), 1)

    paths = {each.path for each in (*when, *unless)}
    keyless = {path for path in paths if field_of(path) not in ("name", "label", "numeral")}
    if named := _on(set(_SPELLINGS), when):
        chords = list({_chord_called(text) for text in named[0].among})
    else:
        basses = range(12) if {"bass", "notes"} & set(map(field_of, paths)) else [0]
        roots = [0] if paths == {"numeral"} else range(12)  # one root has every numeral, in some key
        chords = [Chord(root, quality, bass) for bass, root, quality in product(basses, roots, ALL_QUALITIES)]
    for chord in (None, *chords):
        if met(_on(keyless, when), _on(keyless, unless), example(chord, None)):
            yield from (example(chord, key) for key in (None, *_WRITTEN_KEYS))
