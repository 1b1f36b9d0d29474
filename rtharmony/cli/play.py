"""Play along with a file, on a page where its chart follows the audio."""

import hashlib
import logging
import mmap
import os
import signal
import sys
import tempfile
import threading
import time
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import IO, TYPE_CHECKING
from urllib.parse import urlencode

from ..errors import HarmonyError
from ..system.names import printable
from . import options

if TYPE_CHECKING:
    from ..batch import Progress
    from ..outputs.analysis import Analysis
    from ..outputs.web.play.server import PlayServer

PORT = 8766
_ANALYSIS_SHARE = 0.75  # of the progress bar; the rest is the decoding for the browser

log = logging.getLogger(__name__)


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 65536):
        raise ArgumentTypeError(f"{text!r} is not a port from 1 to 65535, or 0 for any")
    return int(text)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=options.file_or_dash, metavar="FILE", help="an audio, video or MIDI file")
    options.add_music(parser)
    options.add_capo(parser)
    options.add_channels(parser)
    parser.add_argument(
        "--corrections", type=Path, metavar="FILE", help="keep corrections here (default FILE.corrections.json)"
    )
    parser.add_argument("--port", type=_port, metavar="N", help=f"default {PORT}, or any free one if that is taken")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def run(arguments: Namespace) -> int:
    from .. import batch
    from ..inputs.audio_file import STDIN
    from ..outputs.web.play import corrections
    from ..outputs.web.play.song import Song
    from ..system.storage import is_special

    path = arguments.file
    if path == STDIN or is_special(path):
        raise HarmonyError("play needs a file, not a pipe or a device; save the audio first")
    names = "model", "key", "vocabulary", "bpm", "bpm_range", "beat_model"
    settings = {name: getattr(arguments, name) for name in names}
    settings |= {"tuning_hz": arguments.tuning, "offline": True, "beats": True, "sections": True}
    steps = batch.analyse(path, settings, arguments.channels)
    first = next(steps)  # a bad file or option is reported before any page opens
    saved = arguments.corrections or path.with_name(path.name + corrections.SUFFIX)
    corrections.read(saved)

    with _listening(arguments.port, path, saved) as server, tempfile.TemporaryFile() as wav:
        url = server.url + _query(arguments)
        log.info("the page is at %s", url)
        if not arguments.no_browser:
            _open_browser(url)
        analysis = _analysed(path, chain([first], steps), lambda share: server.advance(_ANALYSIS_SHARE * share))
        rest = 1 - _ANALYSIS_SHARE
        _decode(path, arguments.channels, wav, lambda share: server.advance(_ANALYSIS_SHARE + rest * share))
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            server.offer(Song(analysis, saved), mmap.mmap(wav.fileno(), 0, access=mmap.ACCESS_READ))
            log.info("ready; corrections are kept in %s; Ctrl-C stops", saved)
            while True:
                time.sleep(60)
    return 0


def _listening(port: int | None, path: Path, saved: Path) -> "PlayServer":
    from ..outputs.web.play.server import HOST, PlayServer

    identity = hashlib.sha256(repr([os.path.realpath(file) for file in (path, saved)]).encode()).hexdigest()[:16]
    for candidate in (PORT, 0) if port is None else (port,):
        try:
            return PlayServer(candidate, path, identity)
        except OSError as error:
            reason = error.strerror
    raise HarmonyError(f"cannot serve the page on {HOST}:{candidate} ({reason}); give another --port")


def _query(arguments: Namespace) -> str:
    """The page does the transposing, so that it can be undone there. An octave changes no chord."""
    transpose = abs(arguments.transpose) % 12 * (1 if arguments.transpose > 0 else -1)
    chosen = {name: value for name, value in (("transpose", transpose), ("capo", arguments.capo)) if value}
    return f"?{urlencode(chosen)}" if chosen else ""


def _open_browser(url: str) -> None:
    """With no desktop, Python would start a text browser in our terminal. Some browsers return only when closed."""
    import webbrowser

    if sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _analysed(path: Path, steps: Iterable["Progress"], report: Callable[[float], None]) -> "Analysis":
    from ..inputs.tags import read_tags
    from ..outputs.analysis import Analysis

    events = []
    for step in steps:
        events += step.events
        report(step.share)
    title, artist = read_tags(path)
    return Analysis(title or printable(path.name), events, step.seconds, step.own_map, artist)


def _decode(path: Path, channels: list[int] | None, wav: IO[bytes], report: Callable[[float], None]) -> None:
    from .. import batch
    from ..inputs import playback
    from ..inputs.audio_file import AudioFile
    from ..inputs.midi.file import read_notes

    logging.disable(logging.WARNING)  # the analysis has told of any damage
    try:
        with batch.opened(path, channels, None) as content:
            if isinstance(content, AudioFile):
                playback.write_audio(content, wav, report)
            else:
                playback.write_notes(read_notes(path), str(path), wav, report)
    except OSError as error:
        raise HarmonyError(f"cannot keep the decoded audio in {tempfile.gettempdir()} ({error.strerror})") from None
    finally:
        logging.disable(logging.NOTSET)
