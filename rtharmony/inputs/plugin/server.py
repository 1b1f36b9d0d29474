"""The port on which plug-ins call, on this computer alone, and the file that tells them of it.

The file holds the port and two secrets, and only this user can read it. The analyzer says the first secret, so that
no audio goes to another program that has come to have the port. The plug-in says the second.
"""

import os
import secrets
import select
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from ...errors import HarmonyError
from ...system.folders import plugin_folder
from ...system.storage import replacing
from ..source import POLL_S
from . import protocol
from .connection import Connection

_MOST_GREETINGS = 64  # under way at once


def address_file(name: str, owner: str | None = None) -> Path:
    """`name` is the one instance to serve, or empty for all. `owner` is given by an instance that has started us."""
    for text in (name, owner or ""):
        if not protocol.NAME.fullmatch(text):
            raise HarmonyError(f"{text!r} is no name of a plug-in; a name has up to 32 letters, digits, - and _")
    return plugin_folder() / (f"{owner}.own" if owner else f"plugin{name and '-'}{name.lower()}.address")


def _lock(descriptor: int) -> None:
    """The system lifts it when the process ends, however that happens."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Server:
    """Calls `arrive` with each plug-in that has greeted, from a thread of its own."""

    def __init__(self, address: Path, arrive: Callable[[Connection], None]) -> None:
        self._address, self._arrive = address, arrive
        self._ours, self._theirs = (secrets.token_hex(protocol.SECRET_SIZE // 2) for _ in range(2))
        self._closing, self._greetings = threading.Event(), threading.Semaphore(_MOST_GREETINGS)
        self._thread = threading.Thread(target=self._accept, name="the plug-in's link", daemon=True)
        address.parent.mkdir(0o700, parents=True, exist_ok=True)
        with ExitStack() as stack:
            if address.suffix != ".own":
                self._claim(stack)
            self._socket = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            self._socket.setblocking(False)
            self._held = stack.pop_all()

    def _claim(self, stack: ExitStack) -> None:
        descriptor = os.open(self._address.with_suffix(".lock"), os.O_RDWR | os.O_CREAT, 0o600)
        stack.callback(os.close, descriptor)
        try:
            _lock(descriptor)
        except (BlockingIOError, PermissionError):
            raise HarmonyError(
                "another analyzer serves the same plug-ins; stop it, or name one with --plugin NAME"
            ) from None

    def start(self) -> None:
        """Let plug-ins find us, unless that is done already."""
        if self._thread.ident:
            return
        self._thread.start()
        with replacing(self._address) as temporary:
            temporary.touch(0o600)
            temporary.write_bytes(f"{self._socket.getsockname()[1]} {self._ours} {self._theirs}\n".encode())

    def _accept(self) -> None:
        while not self._closing.is_set():
            if select.select([self._socket], [], [], POLL_S)[0] and self._greetings.acquire(timeout=POLL_S):
                try:
                    link = self._socket.accept()[0]
                    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                except OSError:  # the caller has hung up, or there are no descriptors left
                    self._greetings.release()
                    self._closing.wait(POLL_S)
                else:
                    threading.Thread(target=self._greet, args=(Connection(link),), daemon=True).start()

    def _greet(self, connection: Connection) -> None:
        try:
            connection.greet(self._ours.encode(), self._theirs.encode())
        except EOFError:
            connection.close()
        else:
            self._arrive(connection)
        finally:
            self._greetings.release()

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident:
            with suppress(OSError):
                self._address.unlink()
            self._thread.join()
        self._held.close()
