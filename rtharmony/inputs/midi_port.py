"""Messages from a MIDI port, each stamped with its arrival."""

import queue
import re
import threading
import time
from collections.abc import Iterator
from typing import Any

from ..system import midi_ports


class MidiPort:
    """Opens the port that matches `wanted`, or else makes a virtual port of that name."""

    def __init__(self, wanted: str) -> None:
        self._arrivals: queue.SimpleQueue[tuple[float, Any]] = queue.SimpleQueue()
        self._started = time.monotonic()
        self._closing = threading.Lock()  # `reopen` has its own thread, and RtMidi crashes if two close a port at once
        self._port = midi_ports.open_port("input", wanted, create=True, callback=self._arrive)
        self._virtual = self._port.name == wanted and not self._listed()
        self.name = f"{'the new' if self._virtual else 'the'} MIDI port {self._port.name}"

    def now(self) -> float:
        """Return the seconds since the port was first opened."""
        return time.monotonic() - self._started

    def messages(self) -> Iterator[tuple[float, Any]]:
        """Yield (arrival, mido message) for all that waits."""
        while not self._arrivals.empty():
            yield self._arrivals.get()

    def is_lost(self) -> bool:
        return not self._virtual and not self._listed()

    def reopen(self) -> None:
        self.close()
        # ALSA ends a port's name with client and port numbers, which change when it is plugged in again.
        name = re.sub(r" \d+:\d+$", "", self._port.name)
        self._port = midi_ports.open_port("input", name, create=False, callback=self._arrive)

    def close(self) -> None:
        with self._closing:
            self._port.close()

    def _arrive(self, message: Any) -> None:
        self._arrivals.put((self.now(), message))

    def _listed(self) -> bool:
        return self._port.name in self._port._rt.get_ports()
