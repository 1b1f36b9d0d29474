"""From evidence to events: the part that audio and MIDI input share."""

from collections.abc import Callable

import numpy as np

from ._ext.decoder import Announcer, Decoder
from .errors import HarmonyError
from .events import ChordEvent, Event, KeyEvent
from .models.base import Decision, Evidence, Model
from .theory.chords import VOCABULARIES, Chord
from .theory.keys import Key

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
        frames = self._decoder.frames
        keys, chords = self._decoder.path(frames)
        sounding = np.flatnonzero((chords != self._model.no_chord) & (np.arange(frames) >= self._model.first_frame))
        changes: list[Decision] = [
            (False, int(chords[f]), f, frames - 1, 1.0) for f in _changes(chords, self._model.first_frame)
        ]
        changes = self._model.refine(changes, frames, 0, True)
        if len(sounding):
            first = int(sounding[0])
            changes += [(True, int(keys[f]), f, frames - 1, 1.0) for f in _changes(keys, first)]
        return self._events(sorted(changes, key=lambda decision: (decision[2], not decision[0])))

    def _events(self, decisions: list[Decision]) -> list[Event]:
        events: list[Event] = []
        for is_key, index, frame, row, confidence in decisions:
            stamp = (*self._clock(frame, row), round(confidence, 3))
            if self._key is None and self._pinned:
                self._key = self._pinned
                events.append(KeyEvent.of(self._key, stamp[0], stamp[1], 1.0))
            if not is_key:
                chord = (found := self._model.chord(index)) and found.simplified(self._vocabulary)
                if chord != self._chord:
                    self._chord = chord
                    events.append(ChordEvent.of(chord, self._key, *stamp))
            elif not self._pinned:
                self._key = Key.from_index(index)
                events.append(KeyEvent.of(self._key, *stamp))
        return events


def _changes(path: np.ndarray, first: int) -> list[int]:
    return (first + np.flatnonzero(np.diff(path[first:], prepend=-1))).tolist()
