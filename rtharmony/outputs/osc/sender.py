"""OSC over UDP to one target."""

import logging
import time
from collections import Counter
from typing import Any

from ..._ext.osc.packet import packet
from ...events import BeatEvent, ChordEvent, Event, KeyEvent, NextEvent, SectionEvent
from ..base import Message, Meters, Output, Status
from . import fields
from .route import Route
from .rules import Profile
from .silence import SilenceDetector

_RETRY_S = 5.0
_ON_REQUEST = {"chroma": Meters, "beat": BeatEvent, "next": NextEvent, "section": SectionEvent}

log = logging.getLogger(__name__)


class Osc(Output):
    """With `repeat_s`, the current state is sent again that often, for receivers that start late."""

    def __init__(self, host: str, port: int, profile: Profile, repeat_s: float | None = None) -> None:
        self.name = f"OSC to {f'[{host}]' if ':' in host else host}:{port}"
        self._target, self._profile = (host, port), profile
        self.wants += tuple(kind for on, kind in _ON_REQUEST.items() if any(rule.on == on for rule in profile.rules))
        self._silence = SilenceDetector(profile.silence)
        self._hears_silence = any(rule.on in ("silence", "sound") for rule in profile.rules)
        if self._hears_silence:
            self.wants += (Meters,)
        self._repeats = bool(repeat_s and profile.repeat)
        self.idle_s = repeat_s if self._repeats else _RETRY_S
        self._counts: Counter[str] = Counter()
        self._state: dict[str, dict[str, Any]] = {}
        self._route: Route | None = None
        self._may_wait = True
        self._half_sent: Event | None = None
        self._next_lookup, self._complained = 0.0, False
        self._has_ended = False

    def handle_at_once(self, event: Event) -> bool:
        if not self._route:
            return False
        self._may_wait = False
        try:
            self.handle(event)
        finally:
            self._may_wait = True
        self._half_sent = event if self._route.unsent else None
        return self._half_sent is None

    def handle(self, message: Message) -> None:
        """Sound is announced before what follows from it. Silence and the end have the last word."""
        if self._route and message is self._half_sent:
            self._half_sent = None
            self._route.send_the_rest(self._complain)
            return
        change = self._silence.change(message) if self._hears_silence else None
        if change == "sound":
            self._send("sound", {})
        self._pass_on(message)
        if isinstance(message, Status) and message.state == "stopped":
            self._has_ended = True
            self._send("end", {})
        elif change == "silence":
            self._send("silence", {})

    def _pass_on(self, message: Message) -> None:
        if isinstance(message, Meters):
            if self._silence.state != "silence":
                self._send("chroma", fields.of_meters(message))
        elif isinstance(message, Status):
            self._state["status"] = fields.of_status(message.state)
            self._send("status", self._state["status"])
        elif isinstance(message, BeatEvent | NextEvent):  # true only for a moment, so never sent again
            self._counts[message.type] += 1
            self._send(message.type, fields.of_event(message, self._counts[message.type]))
        elif isinstance(message, ChordEvent | KeyEvent | SectionEvent):
            self._counts[message.type] += 1
            self._state[message.type] = fields.of_event(message, self._counts[message.type])
            self._send(message.type, self._state[message.type])

    def idle(self) -> None:
        if self._has_ended:
            return
        if self._repeats or (not self._route and self._resolve() and self._profile.repeat):
            if self._silence.state:
                self._send(self._silence.state, {})
            for kind, values in self._state.items():
                if kind == "status" or self._silence.state != "silence":  # the others could undo its messages
                    self._send(kind, values)

    def _resolve(self) -> bool:
        """Look the host up once, not for each message."""
        if not self._route and time.perf_counter() >= self._next_lookup:
            try:
                self._route = Route(*self._target)
            except (OSError, UnicodeError) as error:
                self._next_lookup = time.perf_counter() + _RETRY_S
                self._complain(error)
        return self._route is not None

    def _send(self, kind: str, values: dict[str, Any]) -> None:
        if not self._resolve() or not self._route:
            return
        self._route.send_at_once([packet(*message) for message in self._profile.messages(kind, values)])
        if self._may_wait:
            self._route.send_the_rest(self._complain)

    def _complain(self, error: Exception) -> None:
        if not self._complained:
            self._complained = True
            log.warning("%s fails (%s); check the address. It will be tried again", self.name, error)

    def close(self) -> None:
        if self._route:
            self._route.close()
