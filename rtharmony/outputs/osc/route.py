"""The way to one UDP target: a socket, and the packets that it has not taken yet."""

import select
import socket
from collections.abc import Callable
from typing import Any

from ..._ext.osc.burst import BurstSender

_FULL_S = 0.1  # how long a packet may wait for room in the socket


class Route:
    """Making one looks the host up, which can be slow. It prefers IPv4: most receivers listen only there."""

    def __init__(self, host: str, port: int) -> None:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        family, _, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._target: Any = target
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.setblocking(False)
        self._burst = BurstSender(self._socket, self._target)
        self.unsent: list[bytes] = []

    def send_at_once(self, packets: list[bytes]) -> None:
        """Never wait. From the first packet that cannot go now, they stay in `unsent`."""
        self.unsent += packets
        del self.unsent[: self._burst.send(self.unsent)]

    def send_the_rest(self, complain: Callable[[OSError], None]) -> None:
        """Wait for room where that is needed. A packet that still fails is given up."""
        packets, self.unsent = self.unsent, []
        for packet in packets:
            try:
                self._deliver(packet)
            except OSError as error:
                complain(error)

    def _deliver(self, packet: bytes) -> None:
        try:
            self._socket.sendto(packet, self._target)
        except BlockingIOError:
            select.select([], [self._socket], [], _FULL_S)
            self._socket.sendto(packet, self._target)

    def close(self) -> None:
        self._socket.close()
