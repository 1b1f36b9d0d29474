"""A MIDI port joined to a note analyzer."""

import time

from ..beats.midi import MidiBeats
from ..events import Event
from ..inputs.midi.port import MidiPort
from ..inputs.source import InputLostError
from ..note_analyzer import NoteAnalyzer
from ..outputs.base import Meters, Notice
from .fanout import Fanout
from .listener import Listener

_TICK_S = 0.005
_PORT_CHECK_S = 0.5


class MidiListener(Listener):
    may_freeze = False  # and CoreMIDI shows new ports only to the thread that first used it

    def __init__(self, port: MidiPort, analyzer: NoteAnalyzer) -> None:
        self._beats, self._follows_clock = analyzer._beats, False
        self._analyzer, self.latency_ms = analyzer, analyzer.latency_ms
        self._port, self.name = port, port.name
        self._metered_at = self._checked_at = 0.0

    @property
    def beats(self) -> MidiBeats | None:
        return self._beats

    def time_at(self, moment: float) -> float:
        return self._port.now() + moment - time.perf_counter()

    def step(self, outputs: Fanout, most_s: float) -> None:
        time.sleep(min(_TICK_S, most_s))
        events = []
        now = self._port.now()
        for arrived, message in self._port.messages():
            self.time = max(self.time, min(arrived, now))
            events += self._analyzer.process(message, self.time)
        self.time = now
        events += self._analyzer.advance(now)
        if self._beats:
            self._say_who_leads(self._beats.follows_clock, outputs)
        if events:
            outputs.announce(events)
        if now - self._metered_at >= outputs.meters_s:
            self._metered_at = now
            sounding = {pitch % 12 for pitch in self._analyzer.sounding()}
            outputs.send(
                Meters(now, tuple(float(n in sounding) for n in range(12)), 0, -12 if sounding else -100, "", 0)
            )
        if now - self._checked_at >= _PORT_CHECK_S:
            self._checked_at = now
            if self._port.is_lost():
                raise InputLostError

    def _say_who_leads(self, follows_clock: bool, outputs: Fanout) -> None:
        if follows_clock != self._follows_clock:
            self._follows_clock = follows_clock
            outputs.send(Notice(f"beats now follow {'the incoming MIDI clock' if follows_clock else 'the notes'}"))

    def flush(self) -> list[Event]:
        return self._analyzer.flush()

    def restart(self, key: str | None) -> list[Event]:
        return self._analyzer._pin(key)

    def reopen(self) -> None:
        self._port.reopen()
        self.time = self._port.now()
