"""A MIDI port that several outputs send on, each from its own thread."""

import threading
import time
from typing import Any, Self

from ...system.midi_ports import close_port

_LAST_MESSAGES_S = 0.15  # JACK sends on its next cycle, and closing sooner would lose them


class SharedPort:
    """Closes a mido port when its last user leaves. RtMidi crashes if a closed port is used, or closed twice."""

    def __init__(self, port: Any) -> None:
        self._port, self.name = port, port.name
        self._lock, self._users = threading.Lock(), 0

    def join(self) -> Self:
        with self._lock:
            self._users += 1
        return self

    def send(self, message: Any) -> None:
        self._port.send(message)  # mido locks this

    def leave(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                time.sleep(_LAST_MESSAGES_S)
                close_port(self._port)
