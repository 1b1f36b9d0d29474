"""OSC for an instance of the plug-in, whose name follows the prefix: /rtharmony/bass/chord/name."""

from dataclasses import replace

from ..base import Instance, Message
from .rules import Profile
from .sender import Osc


class NamedOsc(Osc):
    """A profile with no prefix speaks a receiver's own addresses, which have no place for a name."""

    def __init__(self, host: str, port: int, profile: Profile, repeat_s: float | None = None) -> None:
        super().__init__(host, port, profile, repeat_s)
        self.wants = (*self.wants, Instance)
        self.prefix = profile.prefix

    def handle(self, message: Message) -> None:
        if not isinstance(message, Instance):
            super().handle(message)
            return
        prefix = f"{self.prefix}/{message.name}" if self.prefix and message.name else self.prefix
        if prefix != self._profile.prefix:
            self._profile = replace(self._profile, prefix=prefix)
            if "status" in self._state:  # it went out before the name was known
                self._send("status", self._state["status"])
