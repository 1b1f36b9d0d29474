"""The analyzer's counterpart for MIDI: notes in, events out."""

import os
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable
from typing import Any

from .analyzer import choose_latency
from .decoding.reporter import check_naming
from .decoding.transcriber import KEY_BOUND_S, Transcriber
from .errors import HarmonyError
from .events import Event
from .features.notes import Note, strokes
from .features.verticals import LONGEST_ROLL_S, Grouper, Vertical
from .models import MIDI_MODEL, catalogue
from .models.papers.breve import Breve

_SHORTEST_ROLL_S = 0.03
_MOST_FRAMES = 4000  # scored at a time


class NoteAnalyzer:
    """Give notes to `notes` in order of time, and call `advance` as time passes. Options are the Analyzer's."""

    def __init__(
        self,
        latency_ms: float | None = None,
        model: str | os.PathLike[str] = MIDI_MODEL,
        key: str | None = None,
        vocabulary: str = "full",
        offline: bool = False,
        transpose: int = 0,
    ) -> None:
        kind, parameters = catalogue.find(model)
        if kind != MIDI_MODEL or parameters is None:
            raise HarmonyError(f"{kind} listens to audio, not MIDI; leave out --model, or choose {MIDI_MODEL}")
        self._parameters, self._naming, self._offline = parameters, check_naming(key, vocabulary, transpose), offline
        self.latency_ms = choose_latency(kind, latency_ms, _SHORTEST_ROLL_S + 2 * Breve.step_s, offline)
        self._budget_s = self.latency_ms / 1000 - Breve.step_s - 1e-5
        self._roll_s = min(LONGEST_ROLL_S, self._budget_s)
        self._now = 0.0
        self._restart()

    def _restart(self) -> None:
        self.notes = Grouper(self._roll_s)
        self._model = Breve(self._parameters, self._offline)
        lag = None if self._offline else int((self._budget_s - self._roll_s) / Breve.step_s)
        key_lag = int((KEY_BOUND_S - self._roll_s) / Breve.step_s) - 2
        self._transcriber = Transcriber(self._model, lag, key_lag, self._naming, self._clock)
        self._origin_s, self._frames, self._ended = self._now, 0, False
        self._onsets: deque[tuple[int, float]] = deque(maxlen=None if lag is None else max(lag, key_lag) + _MOST_FRAMES)

    def advance(self, now: float) -> list[Event]:
        """Return what is decided by `now`; all notes up to then must have been given."""
        self._now = now
        self.notes.advance(now)
        return [] if self._offline else self._decode(int((now - self._origin_s - self._roll_s) / Breve.step_s))

    def flush(self) -> list[Event]:
        """End the stream and return what was still undecided."""
        self._ended = True
        self.notes.advance(self._now + self._roll_s)
        events = self._decode(self._frame_of(self._now) + 1) + self._transcriber.finish()
        self._restart()
        return events

    def _frame_of(self, time: float) -> int:
        return int((time - self._origin_s) / Breve.step_s)

    def _decode(self, end: int) -> list[Event]:
        """Decode up to the frame before `end`. A whole file is scored at once, so each event sees the next."""
        events: list[Event] = []
        while self._frames < end:
            stop = end if self._offline else min(end, self._frames + _MOST_FRAMES)
            due: list[tuple[int, Vertical]] = [
                (frame, vertical) for vertical in self.notes.complete if (frame := self._frame_of(vertical.time)) < stop
            ]
            del self.notes.complete[: len(due)]
            due = list(dict(due).items())  # a rest and the next chord may share a frame
            self._onsets += [(frame, vertical.time) for frame, vertical in due]
            events += self._transcriber.push(self._model.score(due, self._frames, stop - self._frames))
            self._frames = stop
        return events

    def _clock(self, frame: int, decided: int) -> tuple[float, float]:
        place = bisect_left(self._onsets, (frame,))
        exact = place < len(self._onsets) and self._onsets[place][0] == frame
        time = self._onsets[place][1] if exact else self._origin_s + frame * Breve.step_s
        emitted = self._now if self._ended else self._origin_s + (decided + 1) * Breve.step_s + self._roll_s
        return round(time, 6), round(max(time, emitted), 6)


def analyse_notes(notes: Iterable[Note], **options: Any) -> list[Event]:
    analyzer, time = NoteAnalyzer(**options), 0.0
    for time, pressed, note in strokes(notes):
        if pressed:
            analyzer.notes.press(time, note.pitch, note.on_beat)
        else:
            analyzer.notes.release(time, note.pitch)
    return analyzer.advance(time) + analyzer.flush()
