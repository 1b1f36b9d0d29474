"""From evidence to events: the part that audio and MIDI input share."""

from itertools import pairwise

import numpy as np

from .._ext.decoder.beam_search import Decoder, OnlineCommitter
from .._ext.dsp.pipeline import Chain, Processor
from ..events import Event
from ..theory.encoding import NO_CHORD
from .decisions import Decision
from .model import Evidence, Model, NativeModel
from .reporter import Clock, LabelOptions, Reporter
from .whole_path import STRETCH, WholePath

KEY_BOUND_S = 10.0  # `emitted - time` of a key event never exceeds this, or the latency if that is longer


class Transcriber:
    """Decodes one stream. With `lag` None it decides nothing until `finish`, and then traces back from the end."""

    def __init__(self, model: Model, lag: int | None, key_lag: int, label_options: LabelOptions, clock: Clock) -> None:
        self._model, self._lag, self._pinned = model, lag, label_options.key
        self._events = Reporter(label_options, clock).events
        key = label_options.key
        grammar = model.grammar()
        history = STRETCH if lag is None else max(lag, key_lag) + 1
        self._decoder = Decoder(grammar.in_key(key.index) if key else grammar, model.pruning, history)
        self._path = WholePath(self._decoder)
        self._committer = OnlineCommitter(self._decoder, model, lag or 0, key_lag)
        self._key_lag, self._key_decided = key_lag, -1

    def connect(self, native: NativeModel) -> Processor:
        """Return the live decoding of a model's evidence as a part of a pipeline. `collect` must answer its calls."""
        chords, keys, change, newer = native.evidence
        self._committer.connect(chords, np.zeros((len(keys), 1), np.float32) if self._pinned else keys, change, newer)
        return Chain(self._committer, native.refiner(self._committer.decisions, self._lag or 0))

    def collect(self, native: NativeModel) -> list[Event]:
        return self._events(self._keys_settled(native.refined.take()))

    def push(self, evidence: Evidence) -> list[Event]:
        chords, keys, change, newer = evidence
        if self._pinned:
            keys = np.zeros((len(keys), 1), np.float32)
            if chords.shape[1] > (width := self._decoder.chords):
                chords = chords[:, self._pinned.index * width :][:, :width].copy()
        if self._lag is None:
            self._path.push(chords, keys, change)
            return []
        decisions = self._keys_settled(self._committer.push(chords, keys, change, newer))
        decisions = self._model.refine(decisions, self._decoder.frames, self._lag, False)
        return self._events(decisions) if decisions else []

    def finish(self) -> list[Event]:
        if self._lag is not None:
            decisions = self._keys_settled(self._committer.finish())
            return self._events(self._model.refine(decisions, self._decoder.frames, 0, True))
        return self._events(self._whole_path())

    def _keys_settled(self, decisions: list[Decision]) -> list[Decision]:
        return [self._weighed(self._dated(d), d.decided + 1) if d.is_key else d for d in decisions]

    def _dated(self, key: Decision) -> Decision:
        """A key is dated no earlier than the moment at which the last one was announced, so that none is taken back."""
        age = min(self._key_lag, key.decided - key.frame + self._model.key_delay(key.code, key.decided))
        earliest, self._key_decided = self._key_decided + 1, key.decided
        return key._replace(frame=min(max(earliest, key.decided - age), key.decided))

    def _weighed(self, key: Decision, end: int) -> Decision:
        return key._replace(confidence=self._model.key_confidence(key, end))

    def _whole_path(self) -> list[Decision]:
        frames, first = self._decoder.frames, self._model.first_frame
        keys, chords = self._path.trace_back()
        chords[chords == self._decoder.no_chord] = NO_CHORD
        changes = [Decision(False, int(chords[f]), f, frames - 1, 1.0) for f in _changes(chords, first)]
        changes = self._model.refine(changes, frames, 0, True)
        if len(sounding := first + np.flatnonzero(chords[first:] != NO_CHORD)):
            for start, end in pairwise([*_changes(keys, int(sounding[0])), frames]):
                changes.append(self._weighed(Decision(True, int(keys[start]), start, frames - 1, 1.0), end))
        return sorted(changes, key=lambda decision: (decision.frame, not decision.is_key))


def _changes(path: np.ndarray, first: int) -> list[int]:
    return (first + np.flatnonzero(np.diff(path[first:], prepend=NO_CHORD - 1))).tolist()
