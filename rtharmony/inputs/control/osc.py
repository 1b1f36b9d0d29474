"""Commands from OSC messages. docs/osc.md lists them."""

import logging
import math
import re
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from pythonosc.osc_message import OscMessage, ParseError

from ...errors import HarmonyError
from ...theory.keys import Key
from .commands import Command, Downbeat, FreeKey, NewSong, PinKey, Tap, Timed

_BUTTONS: dict[bytes, Callable[[], Command]] = {
    b"/song/new": NewSong,
    b"/key/pin": PinKey,
    b"/key/free": FreeKey,
    b"/tempo/tap": Tap,
    b"/tempo/downbeat": Downbeat,
}
# Only what fits this reaches python-osc, which logs each type that it does not know.
_COMMAND = re.compile(rb"(?:/rtharmony)?(%b)\0{1,4}(?:,[ifdhsTF]{0,2}\0|\Z)" % b"|".join(_BUTTONS))
_BUNDLE, _BUNDLE_HEAD_BYTES = b"#bundle\0", 16
_LONGEST_PACKET = 512

# The port is read in rounds, so that a flood costs a bounded share of the interpreter. The kernel drops the rest.
_ROUND_S, _PACKETS_A_ROUND = 0.05, 256
_REST_S = 0.2  # after a round that did not empty the port
_MOST_COMMANDS_A_SECOND = 10  # no hand or cue list sends more
_HELD_S = 0.5  # the same command again within this long is a button that is still held
_BOUNCE_S = 0.15  # and for a tap, which may come four times a second
_COMPLAINT_S = 10.0

log = logging.getLogger(__name__)


def parse(message: bytes) -> Command | None:
    """Return None for the release of a button. Raise ValueError for anything that is not a command."""
    if not (match := _COMMAND.match(message)):
        raise ValueError(f"the commands under /rtharmony are {b', '.join(_BUTTONS).decode()}")
    try:
        arguments = OscMessage(message).params
    except ParseError:
        raise ValueError("it is cut short") from None
    button = _BUTTONS[match[1]]()
    if arguments in ([], [1]):
        return button
    if arguments == [0]:
        return None
    if isinstance(button, PinKey):
        return PinKey(_key(arguments))
    raise ValueError("it takes no argument, or a button's 1 and 0")


def _key(arguments: list[Any]) -> Key:
    match arguments:
        case [str(name)]:
            return Key.parse(name)
        case [tonic, mode] if tonic in range(12) and mode in range(2):
            return Key(int(tonic), int(mode))
    raise ValueError("it takes a key's name, or a tonic from 0 to 11 and a mode of 0 or 1")


def _unbundled(packet: bytes) -> Iterator[bytes]:
    """Yield a packet's messages. Time tags are not heeded: a command is for now."""
    if not packet.startswith(_BUNDLE):
        yield packet
        return
    rest = packet[_BUNDLE_HEAD_BYTES:]
    while 0 < (size := int.from_bytes(rest[:4])) <= len(rest) - 4:
        yield from _unbundled(rest[4 : 4 + size])
        rest = rest[4 + size :]


class FloodGate:
    """Lets through what a person could mean. What it holds back counts too, so it stays shut through a flood."""

    def __init__(self) -> None:
        self._arrivals: deque[float] = deque([-math.inf], maxlen=_MOST_COMMANDS_A_SECOND + 1)
        self._last: Command | None = None

    def admit(self, commands: list[Command], now: float) -> list[Command]:
        """Take the commands that arrived together."""
        fresh = []
        for command in commands:
            held_s = _BOUNCE_S if isinstance(command, Tap) else _HELD_S
            if command != self._last or now - self._arrivals[-1] > held_s:
                fresh.append(command)
            self._last = command
            self._arrivals.append(now)
        return [] if self.is_shut(now) else fresh

    def is_shut(self, now: float) -> bool:
        return now - self._arrivals[0] < 1


class OscControl:
    """Holds a UDP port from the start. Once started, calls `obey` from a thread of its own."""

    def __init__(self, host: str, port: int) -> None:
        try:
            self._socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
            try:
                self._socket.bind((host, port))
            except BaseException:
                self._socket.close()
                raise
        except (OSError, TypeError) as error:
            advice = "give --control a free port on this machine"
            raise HarmonyError(f"cannot take commands on {host}:{port} ({error}); {advice}") from None
        self._socket.setblocking(False)
        self.address: tuple[str, int] = self._socket.getsockname()[:2]
        self._closed, self._gate, self._complained_at = threading.Event(), FloodGate(), -math.inf

    def start(self, obey: Callable[[Command], None]) -> None:
        threading.Thread(target=self._listen, args=(obey,), name="control", daemon=True).start()

    def _listen(self, obey: Callable[[Command], None]) -> None:
        while (arrived := self._wait()) is not None:
            commands = [command for message in self._messages() if (command := self._understood(message))]
            for command in self._gate.admit(commands, now := time.perf_counter()):
                obey(replace(command, at=arrived) if isinstance(command, Timed) else command)
            if self._gate.is_shut(now):
                self._complain(f"commands while more than {_MOST_COMMANDS_A_SECOND} come in a second")

    def _wait(self) -> float | None:
        """Wait for a packet and for any that follow it closely. Return when it came, or None once closed."""
        try:
            while not select.select([self._socket], [], [], 1)[0]:
                pass
        except (OSError, ValueError):  # the socket was closed
            return None
        arrived = time.perf_counter()
        return None if self._closed.wait(_ROUND_S) else arrived

    def _messages(self) -> list[bytes]:
        messages: list[bytes] = []
        for _ in range(_PACKETS_A_ROUND):
            try:
                packet = self._socket.recv(_LONGEST_PACKET + 1)
            except OSError:  # no more; or, on Windows, one that was too long
                return messages
            if len(packet) > _LONGEST_PACKET:
                self._complain(f"a packet of more than {_LONGEST_PACKET} bytes")
            elif len(messages) < _PACKETS_A_ROUND:
                messages += _unbundled(packet)
        self._closed.wait(_REST_S)
        return messages

    def _understood(self, message: bytes) -> Command | None:
        try:
            return parse(message)
        except ValueError as error:
            address = message[:40].partition(b"\0")[0].decode("latin-1")
            self._complain(f"{address!a}: {error}")
            return None

    def _complain(self, what: str) -> None:
        if time.perf_counter() - self._complained_at > _COMPLAINT_S:
            self._complained_at = time.perf_counter()
            log.warning("--control ignores %s", what)

    def close(self) -> None:
        self._closed.set()
        self._socket.close()
