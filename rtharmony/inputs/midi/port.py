"""Messages from a MIDI port, each stamped with its arrival."""

import queue
import time
from collections.abc import Iterator
from typing import Any

from ...system import midi_ports


class MidiPort:
    """Opens the port that matches `wanted`. With `create`, it makes a virtual port of that name if none does."""

    def __init__(self, wanted: str, create: bool = True) -> None:
        self._arrivals: queue.SimpleQueue[tuple[float, Any]] = queue.SimpleQueue()
        self._started = time.perf_counter()
        self._port = midi_ports.open_port("input", wanted, create=create, callback=self._arrive)
        self._virtual = self._port.name == wanted and not self._listed()
        self.name = f"{'the new' if self._virtual else 'the'} MIDI port {self._port.name}"

    def now(self) -> float:
        """Return the seconds since the port was first opened."""
        return time.perf_counter() - self._started

    def messages(self) -> Iterator[tuple[float, Any]]:
        """Yield (arrival, mido message) for all that waits."""
        while not self._arrivals.empty():
            yield self._arrivals.get()

    def is_lost(self) -> bool:
        return not self._virtual and not self._listed()

    def reopen(self) -> None:
        self.close()
        name = midi_ports.lasting_name(self._port.name, self._port.api)
        self._port = midi_ports.open_port("input", name, create=False, callback=self._arrive)

    def close(self) -> None:
        midi_ports.close_port(self._port)

    def _arrive(self, message: Any) -> None:
        self._arrivals.put((self.now(), message))

    def _listed(self) -> bool:
        api = self._port.api
        names = [midi_ports.true_name(name, api) for name in self._port._rt.get_ports()]
        if api == "WINDOWS_MM":  # an open port works on when another's going moves it up the list
            return midi_ports.lasting_name(self._port.name, api) in (midi_ports.lasting_name(n, api) for n in names)
        return self._port.name in names
