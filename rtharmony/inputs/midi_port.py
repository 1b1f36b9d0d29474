"""Live MIDI input."""

import queue
import re
import time
from typing import Any

from .. import midi_ports
from ..events import Event
from ..note_analyzer import NoteAnalyzer
from ..outputs.base import Meters
from ..outputs.fanout import Fanout
from ..session import Listener
from .midi_file import ALL_OFF, DRUMS, SUSTAIN
from .source import InputLostError

_TICK_S = 0.01
_PORT_CHECK_S = 0.5


class MidiListener(Listener):
    """Listens to the port that matches `wanted`, or else makes a virtual port of that name."""

    def __init__(self, wanted: str, analyzer: NoteAnalyzer) -> None:
        self._analyzer, self.latency_ms = analyzer, analyzer.latency_ms
        self._arrivals: queue.SimpleQueue[tuple[float, Any]] = queue.SimpleQueue()
        self._held: set[tuple[int, int]] = set()  # (channel, pitch) of keys that are down
        self._pedalled: dict[int, set[int]] = {}  # for each channel whose pedal is down, the pitches that it holds
        self._started = time.monotonic()
        self._metered_at = self._checked_at = 0.0
        self._port = midi_ports.open_port("input", wanted, create=True, callback=self._arrive)
        self._virtual = self._port.name == wanted and not self._present()
        self.name = f"{'the new' if self._virtual else 'the'} MIDI port {self._port.name}"

    def _arrive(self, message: Any) -> None:
        self._arrivals.put((time.monotonic() - self._started, message))

    def _present(self) -> bool:
        return self._port.name in self._port._rt.get_ports()

    def step(self, outputs: Fanout, most_s: float) -> None:
        time.sleep(min(_TICK_S, most_s))
        now = time.monotonic() - self._started
        while not self._arrivals.empty():
            arrived, message = self._arrivals.get()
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
        if not self._virtual and now - self._checked_at >= _PORT_CHECK_S:
            self._checked_at = now
            if not self._present():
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
        self.close()
        # ALSA ends a port's name with client and port numbers, which change when it is plugged in again.
        name = re.sub(r" \d+:\d+$", "", self._port.name)
        self._port = midi_ports.open_port("input", name, create=False, callback=self._arrive)
        self.time = time.monotonic() - self._started

    def close(self) -> None:
        self._port.close()
