"""From decisions to events: names, spelling, transposition and times."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from numbers import Integral
from typing import NamedTuple

from ..errors import HarmonyError
from ..events import ChordEvent, Event, KeyEvent
from ..theory import spelling
from ..theory.chords import VOCABULARIES, Chord
from ..theory.encoding import NO_CHORD, decode
from ..theory.keys import Key
from .decisions import Decision

WIDEST_TRANSPOSITION = 24
_DRIFT = 0.3  # how far each chord draws the spelling of the next ones towards its own
# Turns the frame of a change and the frame that decided it into `time` and `emitted`.
Clock = Callable[[int, int], tuple[float, float]]


class LabelOptions(NamedTuple):
    key: Key | None  # pinned, as it sounds
    vocabulary: str
    transpose: int
    signature: Callable[[float], int | None] = lambda time: None  # the sharps that are written at a time, if any


def check_label_options(key: str | None, vocabulary: str, transpose: int = 0) -> LabelOptions:
    """Validate the options that shape names."""
    if vocabulary not in VOCABULARIES:
        raise HarmonyError(f"no vocabulary {vocabulary!r}; choose from {', '.join(VOCABULARIES)}")
    if not isinstance(transpose, Integral) or abs(int(transpose)) > WIDEST_TRANSPOSITION:
        limit = WIDEST_TRANSPOSITION
        raise HarmonyError(f"the transposition must be whole semitones from -{limit} to {limit}, not {transpose!r}")
    try:
        return LabelOptions(None if key is None else Key.parse(key), vocabulary, int(transpose))
    except ValueError as error:
        raise HarmonyError(str(error)) from None


class Reporter:
    """Follows one stream, so that each chord is spelled in the key that is in force."""

    def __init__(self, label_options: LabelOptions, clock: Clock) -> None:
        self._label_options, self._clock = label_options, clock
        self._key: Key | None = None
        self._chord: Chord | bool | None = False  # False until the first chord event
        self._near: float | None = None  # until there is a key: where the chords so far lie on the line of fifths

    def events(self, decisions: list[Decision]) -> list[Event]:
        events: list[Event] = []
        pinned = self._label_options.key
        for decision in decisions:
            time, emitted = self._clock(decision.frame, decision.decided)
            confidence = round(decision.confidence, 3)
            if pinned and self._key is None:
                events.append(self._enter(pinned, time, emitted, 1.0))
            if decision.is_key:
                if not pinned:
                    events.append(self._enter(Key.from_index(decision.code), time, emitted, confidence))
            elif (
                chord := _named(decision.code, self._label_options.vocabulary, self._label_options.transpose)
            ) != self._chord:
                self._chord = chord
                events.append(ChordEvent.of(chord, self._key, time, emitted, confidence, self._guide(chord, time)))
        return events

    def _enter(self, key: Key, time: float, emitted: float, confidence: float) -> KeyEvent:
        if not key.spelled and (sharps := self._label_options.signature(time)) is not None:
            key = key.under_signature(sharps)
        self._key = key.transposed(self._label_options.transpose)
        return KeyEvent.of(self._key, time, emitted, confidence)

    def _guide(self, chord: Chord | None, time: float) -> float | None:
        """Before the first key, spell a chord to go with those before it, or else with the written signature."""
        if self._key or not chord:
            return None
        near = self._near
        if near is None and not self._label_options.transpose % 12:
            near = self._label_options.signature(time) or None  # many programs write C major whatever the music
        place = spelling.signature_of(chord, spelling.root_name(chord, None, near))
        self._near = place if near is None else near + _DRIFT * (place - near)
        return near


@lru_cache(1024)
def _named(code: int, vocabulary: str, transpose: int) -> Chord | None:
    if code == NO_CHORD:
        return None
    chord = decode(code).simplified(vocabulary)
    return replace(chord, root=(chord.root + transpose) % 12)
