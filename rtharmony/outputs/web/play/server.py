"""The play-along page's server, on loopback.

GET /status gives the progress of the analysis. Then GET /audio, /chart and /download, and POST /edit and /undo, work.
Each of those names its `song`, so a page left open from an earlier run cannot save into another song's file.
"""

import json
import logging
import os
import re
import socketserver
import sys
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from mmap import mmap
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from ....errors import HarmonyError
from ....theory.guitar import HIGHEST_CAPO
from ...analysis import Analysis
from ...files.formats import FORMATS
from .. import site
from . import view
from .song import Song

HOST = "127.0.0.1"
MOST_SEMITONES = 24
_FILES = site.files_in(site.PAGE) | site.files_in(Path(__file__).parent / "page")
_DOWNLOADS = {file.suffixes[0]: file for form in FORMATS.values() for file in form.files if file.writer}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_LARGEST_EDIT_BYTES = 1 << 20
_CHUNK_BYTES = 1 << 16

log = logging.getLogger(__name__)


class PlayServer(socketserver.ThreadingTCPServer):
    """It answers from the moment that it is made. Call `advance` as the analysis goes on, and then `offer`."""

    daemon_threads, block_on_close = True, False
    allow_reuse_address = os.name != "nt"  # there it would take a port that is in use
    request_queue_size = 32  # a browser asks for all of the page's scripts at once

    def __init__(self, port: int, recording: Path, identity: str) -> None:
        super().__init__((HOST, port), _Handler)
        self.url = f"http://{HOST}:{self.server_address[1]}/"
        self.recording, self.identity, self.share = recording, identity, 0.0
        self.ready: tuple[Song, bytes | mmap] | None = None
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def advance(self, share: float) -> None:
        self.share = share

    def offer(self, song: Song, wav: bytes | mmap) -> None:
        self.ready = song, wav

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(error := sys.exception(), ConnectionError):  # a browser hangs up at every seek
            log.error("a fault in rtharmony (%r); please report it", error)


class _Handler(BaseHTTPRequestHandler):
    server: PlayServer

    def log_message(self, format: str, *arguments: Any) -> None:
        """Requests are no news."""

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._is_trusted():
            self._refuse(HTTPStatus.FORBIDDEN, site.REFUSAL)
        elif path in _FILES:
            self._send(_FILES[path].read_bytes(), site.content_type(_FILES[path]))
        elif path == "/status":
            self._status()
        else:
            self._dispatch({"/audio": self._audio, "/chart": self._chart, "/download": self._download})

    def do_POST(self) -> None:
        """Browsers name the origin of every POST, so one without it is not the page's."""
        length = self.headers.get("Content-Length", "")
        fits = bool(re.fullmatch(r"[0-9]{1,9}", length)) and int(length) <= _LARGEST_EDIT_BYTES
        self._body = self.rfile.read(int(length)) if fits else b""
        if not self._is_trusted() or "Origin" not in self.headers:
            self._refuse(HTTPStatus.FORBIDDEN, "Only the page itself may save.")
        else:
            self._dispatch({"/edit": self._edit, "/undo": self._undo})

    def _is_trusted(self) -> bool:
        return site.is_trusted(self.headers.get_all("Host", []), self.headers.get_all("Origin", []), ["localhost"])

    def _dispatch(self, actions: dict[str, Callable[[], None]]) -> None:
        path, _, query = self.path.partition("?")
        self._query = dict(parse_qsl(query))
        if path not in actions:
            self._refuse(HTTPStatus.NOT_FOUND, "Not found.")
        elif self._query.get("song") != self.server.identity:
            self._refuse(HTTPStatus.CONFLICT, "rtharmony now plays another song; reload the page")
        elif not self.server.ready:
            self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, "the song is still being analysed")
        else:
            self._song, self._wav = self.server.ready
            try:
                actions[path]()
            except HarmonyError as error:  # about the file of corrections, and not the request
                self._refuse(HTTPStatus.CONFLICT, str(error))
            except ValueError as error:
                self._refuse(HTTPStatus.BAD_REQUEST, str(error))

    def _status(self) -> None:
        server = self.server
        names = {"song": server.identity, "file": server.recording.name, "stem": server.recording.stem}
        self._json(names | {"share": server.share, "ready": bool(server.ready), "formats": list(_DOWNLOADS)})

    def _number(self, name: str, lowest: int, highest: int) -> int:
        text = self._query.get(name, "0")
        if not re.fullmatch(r"-?[0-9]{1,3}", text) or not lowest <= int(text) <= highest:
            raise ValueError(f"{name} must be a whole number from {lowest} to {highest}")
        return int(text)

    def _shown(self) -> Analysis:
        transpose = self._number("transpose", -MOST_SEMITONES, MOST_SEMITONES)
        if self._query.get("capo") == "auto":
            return self._song.shown(transpose, "auto")
        return self._song.shown(transpose, self._number("capo", 0, HIGHEST_CAPO))

    def _chart(self) -> None:
        analysis = self._shown()
        chart = view.of(analysis.chart(), analysis.seconds, self._song.corrections())
        self._json(chart | {"canUndo": self._song.can_undo})

    def _download(self) -> None:
        if not (file := _DOWNLOADS.get(self._query.get("format", ""))):
            raise ValueError(f"format must be one of {', '.join(_DOWNLOADS)}")
        self._send(file.render(self._shown()), "application/octet-stream")

    def _edit(self) -> None:
        shift = self._number("shift", -MOST_SEMITONES - HIGHEST_CAPO, MOST_SEMITONES)
        try:
            changes = json.loads(self._body)
            remarks = self._song.edit(changes["chords"], changes["sections"], shift)
        except (KeyError, TypeError, RecursionError):
            raise ValueError("an edit has lists of chords and sections, each with a start, end and name") from None
        self._json(remarks)

    def _undo(self) -> None:
        self._song.undo()
        self._json([])

    def _audio(self) -> None:
        """A browser seeks only in audio of which it can ask for a part."""
        size, headers = len(self._wav), {"Accept-Ranges": "bytes"}
        start, end, status = 0, size, HTTPStatus.OK
        if wanted := re.fullmatch(r"bytes=([0-9]{1,15})-([0-9]{0,15})", self.headers.get("Range", "")):
            start, end, status = int(wanted[1]), min(size, int(wanted[2] or size) + 1), HTTPStatus.PARTIAL_CONTENT
            if start >= end:
                self._begin(
                    HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, "text/plain", 0, {"Content-Range": f"bytes */{size}"}
                )
                return
            headers["Content-Range"] = f"bytes {start}-{end - 1}/{size}"
        self._begin(status, "audio/wav", end - start, headers)
        for first in range(start, end, _CHUNK_BYTES):
            self.wfile.write(self._wav[first : min(end, first + _CHUNK_BYTES)])

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(reason.encode(errors="replace"), "text/plain; charset=utf-8", status)

    def _json(self, value: object) -> None:
        self._send(json.dumps(value).encode(), "application/json")

    def _send(self, content: bytes, kind: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        self._begin(status, kind, len(content), {})
        self.wfile.write(content)

    def _begin(self, status: HTTPStatus, kind: str, length: int, headers: dict[str, str]) -> None:
        self.send_response_only(status)
        for name, value in (_HEADERS | headers | {"Content-Type": kind, "Content-Length": str(length)}).items():
            self.send_header(name, value)
        self.end_headers()
