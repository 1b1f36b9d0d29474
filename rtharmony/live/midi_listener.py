"""A MIDI port joined to a note analyzer."""

import time
from typing import Any

from ..events import Event
from ..features.notes import ALL_OFF, DRUMS, SUSTAIN
from ..inputs.midi_port import MidiPort
from ..inputs.source import InputLostError
from ..note_analyzer import NoteAnalyzer
from ..outputs.base import Meters
from .fanout import Fanout
from .listener import Listener

_TICK_S = 0.01
_PORT_CHECK_S = 0.5


class MidiListener(Listener):
    def __init__(self, port: MidiPort, analyzer: NoteAnalyzer) -> None:
        self._analyzer, self.latency_ms = analyzer, analyzer.latency_ms
        self._port, self.name = port, port.name
        self._held: set[tuple[int, int]] = set()  # (channel, pitch) of keys that are down
        self._pedalled: dict[int, set[int]] = {}  # for each channel whose pedal is down, the pitches that it holds
        self._metered_at = self._checked_at = 0.0

    def step(self, outputs: Fanout, most_s: float) -> None:
        time.sleep(min(_TICK_S, most_s))
        now = self._port.now()
        for arrived, message in self._port.messages():
            self.time = max(self.time, min(arrived, now))
            if getattr(message, "channel", DRUMS) != DRUMS:
                self._play(message)
        self.time = now
        for event in self._analyzer.advance(now):
            outputs.send(event)
        if now - self._metered_at >= outputs.meters_s:
            self._metered_at = now
            sounding = {pitch % 12 for pitch in self._analyzer.notes.sounding}
            outputs.send(
                Meters(now, tuple(float(n in sounding) for n in range(12)), 0, -12 if sounding else -100, "", 0)
            )
        if now - self._checked_at >= _PORT_CHECK_S:
            self._checked_at = now
            if self._port.is_lost():
                raise InputLostError

    def _play(self, message: Any) -> None:
        channel = message.channel
        if message.type in ("note_on", "note_off"):
            self._lift(channel, message.note)
            if message.type == "note_on" and message.velocity:
                self._held.add((channel, message.note))
                self._analyzer.notes.press(self.time, message.note)
                if message.note in self._pedalled.get(channel, ()):  # struck again: the key holds it now
                    self._pedalled[channel].remove(message.note)
                    self._analyzer.notes.release(self.time, message.note)
        elif message.is_cc(SUSTAIN) and message.value >= 64:
            self._pedalled.setdefault(channel, set())
        elif message.is_cc(SUSTAIN):
            for pitch in self._pedalled.pop(channel, ()):
                self._analyzer.notes.release(self.time, pitch)
        elif message.is_cc() and message.control in ALL_OFF:
            for pitch in range(128):
                self._lift(channel, pitch)

    def _lift(self, channel: int, pitch: int) -> None:
        if (channel, pitch) in self._held:
            self._held.remove((channel, pitch))
            if channel in self._pedalled:
                self._pedalled[channel].add(pitch)
            else:
                self._analyzer.notes.release(self.time, pitch)

    def flush(self) -> list[Event]:
        self._held, self._pedalled = set(), {}
        return self._analyzer.flush()

    def reopen(self) -> None:
        self._port.reopen()
        self.time = self._port.now()
