"""The analyzer's counterpart for MIDI: messages in, events out. No ports or threads."""

import math
import os
import weakref
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Real
from typing import Any

from .analyzer import choose_latency
from .beats.midi import MidiBeats
from .beats.options import beat_options
from .decoding.reporter import check_label_options
from .decoding.transcriber import KEY_BOUND_S, Transcriber
from .errors import HarmonyError
from .events import ChordEvent, Event
from .form.prediction.follower import Follower, check_foresee
from .midi.notes import Note, Signature, strokes
from .midi.voices import VoiceTracker
from .models import MIDI_MODEL, catalogue
from .theory.keys import Key, place_of

_MOST_FRAMES = 4000  # scored at a time, live
_BATCH_S = 1.0  # of a file's notes, between calls to the model
_LONGEST_GAP_S = 3600  # a clock that jumps further starts a new stream


class NoteAnalyzer:
    """Finds chord and key changes in a stream of MIDI messages.

    Give each message to `process`, and call `advance` as time passes between them. The options are those of Analyzer;
    `model` is "clavier", "breve" or a parameter file. Beats are those of a MIDI clock among the messages, or else are
    heard in the notes; they need a live analyzer. Bad arguments raise HarmonyError.

    Events do not depend on how often `advance` is called. An analyzer serves one thread at a time.
    """

    def __init__(
        self,
        latency_ms: float | None = None,
        model: str | os.PathLike[str] = MIDI_MODEL,
        *,
        key: str | None = None,
        vocabulary: str = "full",
        offline: bool = False,
        transpose: int = 0,
        beats: bool = False,
        beat_lead_ms: float | None = None,
        bpm: float | None = None,
        bpm_range: tuple[float, float] | None = None,
        beat_model: str | os.PathLike[str] | None = None,
        sections: bool = False,
        foresee: bool = False,
    ) -> None:
        kind, self._model_class, self._parameters = catalogue.note_model(model)
        self._label_options = check_label_options(key, vocabulary, transpose)
        needed_s = round(self._model_class.least_wait_s + self._model_class.step_s, 6)
        self._latency_ms = choose_latency(kind, latency_ms, needed_s, offline)
        self._sections, self._predicts = bool(sections), check_foresee(foresee, offline)
        beats = beats or sections or foresee
        self._beat_options = beat_options(beats, beat_lead_ms, bpm, offline, bpm_range, beat_model)
        if offline and self._beat_options:
            raise HarmonyError("offline, the beats and sections of MIDI come from a file's tempo map; use analyze_file")
        self.reset()

    @property
    def latency_ms(self) -> float:
        """The bound on `emitted - time` for chord events; infinite when offline."""
        return self._latency_ms

    def reset(self) -> None:
        """Forget everything, and set the clock to zero."""
        self._now = 0.0
        self._restart()
        self._voices = VoiceTracker(self._model)
        self._beats = MidiBeats(self._beat_options) if self._beat_options else None

    def _restart(self) -> None:
        step_s = self._model_class.step_s
        budget_s = self._latency_ms / 1000 - step_s - 1e-5
        self._model = model = self._model_class(self._parameters, budget_s, self._label_options.vocabulary)
        lag = None if model.offline else int((budget_s - model.wait_s) / step_s)
        key_lag = int((KEY_BOUND_S - model.wait_s) / step_s) - 2
        weak = weakref.proxy(self)  # in a cycle, megabytes would wait for the collector
        label_options = self._label_options._replace(signature=partial(NoteAnalyzer._signature, weak))
        self._transcriber = Transcriber(model, lag, key_lag, label_options, partial(NoteAnalyzer._clock, weak))
        self._origin_s, self._frames, self._ended = self._now, 0, False
        self._signatures: list[Signature] = []
        is_wanted = self._predicts or self._sections
        self._follower = Follower(self._latency_ms / 1000, self._predicts, self._sections) if is_wanted else None

    def process(self, message: Any, time: float | None = None) -> list[Event]:
        """Take a mido message that came at `time` seconds, and return the events that are decided by then.

        With no `time`, the message's own counts as the wait since the last, as when iterating over a mido.MidiFile.
        """
        if not all(hasattr(message, name) for name in ("bytes", "is_meta", "time")):
            raise HarmonyError(f"expected a mido message, not {message!r}")
        events = self.advance(self._now + message.time if time is None else time)
        if not message.is_meta:
            self._voices.play(self._now - self._origin_s, message.bytes())
            if self._beats:
                events += self._followed(self._beats.process(message.bytes(), self._now))
        elif message.type == "key_signature":
            key = Key.parse(message.key)
            self._signatures.append(Signature(self._now, place_of(key.tonic_name) - 3 * key.mode))
        return events

    def advance(self, time: float) -> list[Event]:
        """Move the clock on to `time`, and return the events that are decided by then."""
        if not (isinstance(time, Real) and self._now <= float(time) < math.inf):
            raise HarmonyError(f"the time must be a number of seconds from {self._now:g} on, not {time!r}")
        events = self._changes_until(time)
        if self._beats:
            events = sorted(events + self._beats.advance(self._now), key=lambda event: event.emitted)
        return self._followed(events)

    def _followed(self, events: list[Event]) -> list[Event]:
        return self._follower.process(events, self._now) if self._follower else events

    def _changes_until(self, time: float) -> list[Event]:
        if time > self._now + _LONGEST_GAP_S:
            has_begun = self._now > self._origin_s or self.sounding()
            events = self._changes_until(self._now + KEY_BOUND_S) + self.flush() if has_begun else []
            self._now = self._origin_s = float(time)
            return events
        self._now = float(time)
        now, model = self._now - self._origin_s, self._model
        self._voices.advance(now)
        model.advance(now)
        if model.offline:
            return []
        ready = max(self._frames, model.frame_of(now - model.wait_s) - 1)
        while model.ready_at(ready) <= now:
            ready += 1
        return self._decode(ready)

    def flush(self) -> list[Event]:
        """End the stream and return what was still undecided. Later notes start afresh, on the same clock.

        Notes and pedals are let go. Drum channels, zones and tunings stay as they were declared.
        """
        self._ended, now = True, self._now - self._origin_s
        self._model.advance(now, ended=True)
        events = self._decode(self._model.frame_of(now) + 1) + self._transcriber.finish()
        self._restart()
        self._voices.start_again(self._model)
        return events

    def _pin(self, key: str | None) -> list[Event]:
        """Flush, and go on with this key pinned or with none."""
        self._label_options = check_label_options(key, self._label_options.vocabulary, self._label_options.transpose)
        return self.flush()

    def sounding(self) -> list[int]:
        """Return the pitches that sound now, in rising order."""
        return sorted(set(self._model.sounding()))

    def _decode(self, end: int) -> list[Event]:
        """Decode up to the frame before `end`."""
        events: list[Event] = []
        while self._frames < end or self._model.has_news:
            count = end - self._frames if self._model.scores_at_once else min(end - self._frames, _MOST_FRAMES)
            events += self._transcriber.push(self._model.score(self._frames, count))
            self._frames += count
            if self._frames == end:
                break
        return events

    def _clock(self, frame: int, decided: int) -> tuple[float, float]:
        time = self._origin_s + self._model.time_of(frame)
        emitted = self._now if self._ended else self._origin_s + self._model.decided_at(frame, decided)
        return round(time, 6), round(max(time, emitted), 6)

    def _signature(self, time: float) -> int | None:
        place = bisect_right(self._signatures, (time, math.inf))
        return self._signatures[place - 1].sharps if place else None


def analyse_notes(notes: Iterable[Note], signatures: Sequence[Signature] = (), **options: Any) -> list[Event]:
    """Analyse notes whose sounding is already accounted for, as a file's are."""
    analyzer, time, batch_end = NoteAnalyzer(**options), 0.0, _BATCH_S
    model, events, names = analyzer._model, [], dict[Note, list[int]]()
    analyzer._signatures += signatures
    for time, pressed, note in strokes(notes):
        while batch_end < time:
            events += analyzer.advance(batch_end)
            batch_end = max(batch_end + _BATCH_S, min(time - _BATCH_S, batch_end + _LONGEST_GAP_S / 2))
        if pressed:
            names.setdefault(note, []).append(model.press(time, note.pitch, note.velocity, note.part, note.on_beat))
        else:
            model.release(time, names[note].pop())
    return events + analyzer.advance(time) + analyzer.flush()


def analyse_score(notes: Sequence[Note], signatures: Sequence[Signature] = (), **options: Any) -> list[Event]:
    """Analyse a whole file's notes. Unlike a stream's, its last chord is known to end with its last note."""
    events = analyse_notes(notes, signatures, **options)
    chords = [event for event in events if isinstance(event, ChordEvent)]
    if chords and chords[-1].notes:
        end = max(events[-1].emitted, round(max(note.end for note in notes), 6))
        events.append(ChordEvent.of(None, None, end, end, 1.0))
    return events
