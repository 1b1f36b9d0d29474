"""From evidence to events: the part that audio and MIDI input share."""

from collections.abc import Callable

import numpy as np

from .._ext.decoder import Announcer, Decoder
from ..errors import HarmonyError
from ..events import ChordEvent, Event, KeyEvent
from ..theory.chords import VOCABULARIES, Chord
from ..theory.encoding import NO_CHORD, decode
from ..theory.keys import Key
from .decisions import Decision
from .model import Evidence, Model

KEY_BOUND_S = 10.0  # `emitted - time` of a key event never exceeds this, or the latency if that is longer


def check_naming(key: str | None, vocabulary: str) -> Key | None:
    """Validate the options that shape names, and return the pinned key."""
    if vocabulary not in VOCABULARIES:
        raise HarmonyError(f"no vocabulary {vocabulary!r}; choose from {', '.join(VOCABULARIES)}")
    try:
        return None if key is None else Key.parse(key)
    except ValueError as error:
        raise HarmonyError(str(error)) from None


class Transcriber:
    """Decodes one stream. With `lag` None it decides nothing until `finish`, and then traces back from the end.

    `clock` turns the frame of a change and the frame that decided it into `time` and `emitted`.
    """

    def __init__(
        self,
        model: Model,
        lag: int | None,
        key_lag: int,
        key: Key | None,
        vocabulary: str,
        clock: Callable[[int, int], tuple[float, float]],
    ) -> None:
        self._model, self._lag, self._pinned, self._vocabulary, self._clock = model, lag, key, vocabulary, clock
        grammar = model.grammar()
        self._decoder = Decoder(
            grammar.in_key(key.index) if key else grammar, model.pruning, max(lag or 0, key_lag) + 1
        )
        self._announcer = Announcer(self._decoder, model, lag or 0, key_lag)
        self._key: Key | None = None
        self._chord: Chord | bool | None = False  # False until the first chord event

    def push(self, evidence: Evidence) -> list[Event]:
        chords, keys, change, newer = evidence
        if self._pinned:
            keys = np.zeros((len(keys), 1), np.float32)
            if chords.shape[1] > (width := self._decoder.chords):
                chords = chords[:, self._pinned.index * width :][:, :width].copy()
        if self._lag is None:
            self._decoder.reserve(self._decoder.frames + len(chords))
            self._decoder.push(chords, keys, change)
            return []
        decisions = self._announcer.push(chords, keys, change, newer)
        return self._events(self._model.refine(decisions, self._decoder.frames, self._lag, False))

    def finish(self) -> list[Event]:
        if self._lag is not None:
            return self._events(self._model.refine(self._announcer.finish(), self._decoder.frames, 0, True))
        return self._events(self._whole_path())

    def _whole_path(self) -> list[Decision]:
        frames, first = self._decoder.frames, self._model.first_frame
        keys, chords = self._decoder.path(frames)
        chords[chords == self._decoder.no_chord] = NO_CHORD
        changes = [Decision(False, int(chords[f]), f, frames - 1, 1.0) for f in _changes(chords, first)]
        changes = self._model.refine(changes, frames, 0, True)
        if len(sounding := first + np.flatnonzero(chords[first:] != NO_CHORD)):
            changes += [Decision(True, int(keys[f]), f, frames - 1, 1.0) for f in _changes(keys, int(sounding[0]))]
        return sorted(changes, key=lambda decision: (decision.frame, not decision.is_key))

    def _events(self, decisions: list[Decision]) -> list[Event]:
        events: list[Event] = []
        for is_key, code, frame, decided, confidence in decisions:
            stamp = (*self._clock(frame, decided), round(confidence, 3))
            if self._key is None and self._pinned:
                self._key = self._pinned
                events.append(KeyEvent.of(self._key, stamp[0], stamp[1], 1.0))
            if not is_key:
                chord = None if code == NO_CHORD else decode(code).simplified(self._vocabulary)
                if chord != self._chord:
                    self._chord = chord
                    events.append(ChordEvent.of(chord, self._key, *stamp))
            elif not self._pinned:
                self._key = Key.from_index(code)
                events.append(KeyEvent.of(self._key, *stamp))
        return events


def _changes(path: np.ndarray, first: int) -> list[int]:
    return (first + np.flatnonzero(np.diff(path[first:], prepend=NO_CHORD - 1))).tolist()
