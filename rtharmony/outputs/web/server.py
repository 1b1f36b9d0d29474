"""The live page: static files and one WebSocket, served by the websockets library."""

import asyncio
import json
import logging
import socket
import threading
from collections import deque
from dataclasses import asdict
from http import HTTPStatus

from websockets.asyncio.server import Server, ServerConnection, broadcast, serve
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from ...errors import HarmonyError
from ...events import BeatEvent, ChordEvent, Event, KeyEvent, NextEvent, SectionEvent
from ..base import Message, Meters, Output, Song, Status
from ..colours import colour_of, is_minor
from ..guess import Guess, Guesses
from . import site

_FILES = site.files_in(site.PAGE) | {"/overlay": site.PAGE / "index.html"}
_HEARTBEAT = json.dumps({"type": "heartbeat"})
_HEARTBEAT_S = 0.4  # link.js gives up after 1.5 s without a message
_MOST_UNSENT_BYTES = 1 << 18


class Web(Output):
    """A page that opens late gets the status, the key and the recent chords first. A heartbeat ends those."""

    name = "the web page"
    wants = (ChordEvent, KeyEvent, BeatEvent, NextEvent, SectionEvent, Status, Meters, Song)

    def __init__(self, host: str, port: int) -> None:
        try:
            listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except (OSError, TypeError) as error:
            raise HarmonyError(f"cannot serve the page on {host}:{port} ({error}); give --web another port") from None
        self.port = listener.getsockname()[1]
        machine = socket.gethostname().lower()
        shown = machine if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        self.url = f"http://{shown}:{self.port}/"
        self._names = {"localhost", host.lower(), machine, machine.split(".")[0] + ".local"}
        self._latest: dict[str, str] = {}
        self._chords: deque[str] = deque(maxlen=64)
        self._chord: ChordEvent | None = None
        self._song = 1
        self._guesses = Guesses()
        self._guess: Guess | None = None
        self._clients: set[ServerConnection] = set()
        self._loop = asyncio.new_event_loop()
        self._server = self._loop.run_until_complete(self._serve(listener))
        self._loop.call_soon(self._beat_heart)
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    async def _serve(self, listener: socket.socket) -> Server:
        quiet = logging.Logger("websockets", logging.CRITICAL)  # a browser that hangs up is no news
        return await serve(
            self._greet, sock=listener, process_request=self._answer, compression=None, max_size=1024,
            close_timeout=0.3, server_header=None, logger=quiet,
        )  # fmt: skip

    def _beat_heart(self) -> None:
        """A page cannot see WebSocket pings, and a link that has died may never be closed."""
        broadcast(self._clients, _HEARTBEAT)
        self._loop.call_later(_HEARTBEAT_S, self._beat_heart)

    def _answer(self, connection: ServerConnection, request: Request) -> Response | None:
        path = request.path.partition("?")[0]
        if not site.is_trusted(request.headers.get_all("Host"), request.headers.get_all("Origin"), self._names):
            return connection.respond(HTTPStatus.FORBIDDEN, site.REFUSAL)
        if path == "/events":
            return None
        if path not in _FILES:
            return connection.respond(HTTPStatus.NOT_FOUND, "Not found.\n")
        response = connection.respond(HTTPStatus.OK, _FILES[path].read_text(encoding="utf-8"))
        del response.headers["Content-Type"]
        response.headers["Content-Type"] = site.content_type(_FILES[path])
        response.headers["Content-Security-Policy"] = "default-src 'self'; img-src data:"
        response.headers["Cache-Control"] = "no-cache"
        return response

    async def _greet(self, client: ServerConnection) -> None:
        for text in (*self._latest.values(), *self._chords, _HEARTBEAT):
            broadcast([client], text)
        self._clients.add(client)
        try:
            async for _ in client:
                pass  # the page has nothing to say
        except ConnectionClosed:
            pass
        finally:
            self._clients.discard(client)

    def handle(self, message: Message) -> None:
        if (guess := self._guesses.hear(message)) != self._guess or isinstance(message, NextEvent):
            self._guess = guess
            self._loop.call_soon_threadsafe(self._show_guess, guess)
        if not isinstance(message, NextEvent) and (self._clients or not isinstance(message, Meters)):
            self._loop.call_soon_threadsafe(self._publish, message)

    def _show_guess(self, guess: Guess | None) -> None:
        shown = {"name": guess.chord.name, "colour": colour_of(guess.chord).css, "count": guess.beats} if guess else {}
        self._latest["guess"] = json.dumps({"type": "guess"} | shown)
        broadcast(self._clients, self._latest["guess"])

    def _publish(self, message: Message) -> None:
        kind = message.type if isinstance(message, Event) else type(message).__name__.lower()
        fields = asdict(message) | {"type": kind}
        if isinstance(message, ChordEvent):
            fields |= {"colour": colour_of(message).css, "minor": is_minor(message)}
        text = json.dumps(fields)
        if isinstance(message, Song) and message.number != self._song:
            self._song, self._chord = message.number, None
            self._chords.clear()
            self._latest.pop("key", None)
            self._latest.pop("section", None)
        if isinstance(message, ChordEvent):
            self._chord = message
            self._chords.append(text)
        elif not isinstance(message, Meters | BeatEvent):
            self._latest[kind] = text
        for client in self._clients:
            if client.transport.get_write_buffer_size() > _MOST_UNSENT_BYTES:
                client.transport.abort()  # a sleeping phone; it reconnects when it wakes
        broadcast(self._clients, text)
        if isinstance(message, KeyEvent) and self._chord:
            self._publish(self._chord.in_key(message))

    def close(self) -> None:
        async def shut_down() -> None:
            self._server.close()
            await asyncio.wait([asyncio.ensure_future(self._server.wait_closed())], timeout=0.5)

        asyncio.run_coroutine_threadsafe(shut_down(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
