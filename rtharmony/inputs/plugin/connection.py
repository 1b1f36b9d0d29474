"""The link to one instance of the plug-in. One thread at a time uses it."""

import hmac
import logging
import select
import socket
import time
from contextlib import suppress

from . import protocol
from .protocol import NonsenseError, Piece

_GREETING_S = 5.0

log = logging.getLogger(__name__)


class Connection:
    """Every method that receives raises EOFError once the plug-in has gone, or has been refused."""

    def __init__(self, link: socket.socket) -> None:
        self.name = ""  # that the user gave the instance
        self.heard = 0  # the frame after the last that was taken
        self._socket = link
        self._incoming, self._outgoing = bytearray(), b""
        self._next: Piece | None = None
        link.setblocking(False)

    def greet(self, ours: bytes, theirs: bytes) -> None:
        """Show that we are the analyzer which the address file names, and see that the caller could read that file."""
        self.send(protocol.hello(ours))
        try:
            if (body := self._receive(protocol.HELLO, _GREETING_S)) is None:
                raise NonsenseError(f"it sent no greeting within {_GREETING_S:g} s")
            version, secret, self.name = protocol.read_hello(body)
            if version != protocol.VERSION:
                raise NonsenseError(
                    f"the plug-in has version {version} of the link, and this analyzer has {protocol.VERSION};"
                    " install both from the same release"
                )
            if not hmac.compare_digest(secret, theirs):
                raise NonsenseError("it does not know the secret in this user's address file")
            if not protocol.NAME.fullmatch(self.name):
                raise NonsenseError(f"its name, {self.name!a}, is not up to 32 letters, digits, - and _")
        except NonsenseError as error:
            self.refuse(str(error))
            raise EOFError from None

    def peek(self, wait_s: float) -> Piece | None:
        """Return the next audio, and leave it to be taken."""
        try:
            if self._next is None and (body := self._receive(protocol.AUDIO, wait_s)) is not None:
                self._next = protocol.read_audio(body)
                if self._next.start < self.heard:
                    raise NonsenseError(f"its audio goes back from frame {self.heard} to {self._next.start}")
        except NonsenseError as error:
            self.refuse(str(error))
            raise EOFError from None
        return self._next

    def take(self) -> Piece | None:
        """Return what `peek` has found."""
        piece, self._next = self._next, None
        if piece:
            self.heard = piece.start + len(piece.samples)
        return piece

    def _receive(self, kind: bytes, wait_s: float) -> bytes | None:
        deadline = time.perf_counter() + wait_s
        while (body := self._take_body(kind)) is None:
            if not select.select([self._socket], [], [], max(0, deadline - time.perf_counter()))[0]:
                return None
            try:
                data = self._socket.recv(1 << 16)
            except BlockingIOError:
                continue
            except OSError:
                data = b""
            if not data and self._incoming and kind == protocol.HELLO:
                raise NonsenseError("it ended in the middle of its greeting")
            if not data:
                raise EOFError
            self._incoming += data
        return body

    def _take_body(self, wanted: bytes) -> bytes | None:
        """A header is judged before its body is read, so no size that it claims costs memory."""
        if len(self._incoming) < protocol.HEADER.size:
            return None
        kind, size = protocol.HEADER.unpack_from(self._incoming)
        if kind != wanted:
            raise NonsenseError(f"it sent {repr(kind)[1:]} where the link has a message of the kind {wanted.decode()}")
        if size > protocol.LONGEST[kind]:
            raise NonsenseError(f"its message of {size} bytes is too long; the limit is {protocol.LONGEST[kind]}")
        if len(self._incoming) < (end := protocol.HEADER.size + size):
            return None
        body = bytes(self._incoming[protocol.HEADER.size : end])
        del self._incoming[:end]
        return body

    def send(self, message: bytes) -> None:
        """Never wait. Each message replaces the last, so one that finds no room is dropped."""
        data = self._outgoing or message
        with suppress(OSError):  # a link that has closed shows in the next read
            self._outgoing = data[self._socket.send(data) :]

    def refuse(self, reason: str) -> None:
        log.warning("refused a connection to the plug-in's link: %s", reason)
        self.send(protocol.refusal(reason))

    def close(self) -> None:
        self._socket.close()
