"""The live display on a terminal."""

import io
import logging
import sys
import time
from collections import deque
from contextlib import ExitStack, redirect_stderr
from functools import cache

from rich.console import COLOR_SYSTEMS, Console
from rich.control import Control
from rich.segment import ControlType, Segment, Segments

from ...events import BeatEvent, ChordEvent, KeyEvent, NextEvent, SectionEvent
from ..base import Message, Meters, Output, Song, Status
from ..guess import Guesses
from .picture import Row, Scene, picture

_MESSAGE_S, _WARNING_S = 8.0, 20.0  # how long each stays on show
_MOST_REMEMBERED = 40
_BEATS_SHOWN = 2.5  # the tempo goes when no beat has come for this many
_REPAINT_S = 5.0  # mends what Ctrl-Z or another program has written over
_MARGIN = Segment(" ")
_CLEAR_REST = Control((ControlType.ERASE_IN_LINE, 0)).segment


@cache
def _move_to_row(number: int, is_legacy: bool) -> Control:
    """On a Windows console that reads no ANSI sequences, rich counts from 1, and ignores a move to column 0."""
    return Control.move_to(1, number + 1) if is_legacy else Control.move_to(0, number)


class _Messages(logging.Handler):
    """Keeps the newest of what is logged."""

    def __init__(self) -> None:
        super().__init__()
        self._newest: deque[tuple[float, str]] = deque(maxlen=8)  # each with the time at which it goes

    def emit(self, record: logging.LogRecord) -> None:
        stay_s = _WARNING_S if record.levelno >= logging.WARNING else _MESSAGE_S
        self._newest.append((time.perf_counter() + stay_s, record.getMessage()))

    def current(self) -> tuple[str, ...]:
        """Those that have longest to stay come last, where they are surest of a place."""
        return tuple(text for until, text in sorted(self._newest.copy()) if time.perf_counter() < until)


class Terminal(Output):
    """Fills the window. Draws at once for an event and three times a second for the meters, and only rows that changed.

    Whatever is logged from its construction on is shown for a while. From its first drawing, stderr on a terminal is
    held back, and then printed under the last picture.
    """

    name = "the display"
    wants = (ChordEvent, KeyEvent, BeatEvent, NextEvent, SectionEvent, Status, Meters, Song)
    meters_s = 0.28
    idle_s = 1.0

    def __init__(self, console: Console | None = None, beats: bool = False, form: bool = False) -> None:
        """`beats` keeps a row for the beat, and `form` one for the section and the next chord."""
        self._console = console or Console(highlight=False)
        self._scene, self._song = Scene(counts_beats=beats, follows_form=form), 1
        self._guesses = Guesses()
        self._messages, self._held_back = _Messages(), io.StringIO()
        self._undo = ExitStack()
        log = logging.getLogger("rtharmony")
        log.addHandler(self._messages)
        self._undo.callback(log.removeHandler, self._messages)
        self._shown: list[Row] = []
        self._size = self._console.size
        self._metered_at = self._drawn_at = self._repainted_at = 0.0

    def add_hint(self, text: str) -> None:
        """Keep this on the last row, if there is room."""
        self._scene.hints.append(text)

    def handle(self, message: Message) -> None:
        scene = self._scene
        scene.guess = self._guesses.hear(message)
        if isinstance(message, Meters):
            scene.meters = message
            if scene.beat and message.time - scene.beat.time > _BEATS_SHOWN * 60 / scene.beat.bpm:
                scene.beat = None
            if message.time - self._metered_at < self.meters_s:
                return
            self._metered_at = message.time
        elif isinstance(message, ChordEvent):
            if message.notes and (message.notes, message.root, message.bass) != self._sounding():
                scene.history = (*scene.history, message)[-_MOST_REMEMBERED:]
            scene.chord = message
        elif isinstance(message, KeyEvent):
            scene.key, scene.chord = message, scene.chord.in_key(message)
            scene.history = tuple(chord if chord.numeral else chord.in_key(message) for chord in scene.history)
            if scene.chord.notes:
                scene.history = (*scene.history[:-1], scene.chord)
        elif isinstance(message, BeatEvent):
            scene.beat = message
        elif isinstance(message, SectionEvent):
            scene.section = message
        elif isinstance(message, Status):
            scene.status, scene.beat = message, None
        elif isinstance(message, Song):
            if message.number != self._song:
                scene.key, scene.chord, scene.history, scene.section = None, Scene().chord, (), None
            self._song, scene.pinned = message.number, message.key_is_pinned
        self._draw()

    def _sounding(self) -> tuple[tuple[int, ...], int, int]:
        chord = self._scene.chord
        return chord.notes, chord.root, chord.bass

    def idle(self) -> None:
        """Follow the window's size and the messages while no input comes."""
        if time.perf_counter() - self._drawn_at > 2 * self.meters_s:
            self._draw()

    def _draw(self) -> None:
        size, self._drawn_at = self._console.size, time.perf_counter()
        if not self._shown:
            self._take_window(size.height)
        self._scene.messages = self._messages.current()
        width = max(1, size.width - 2)  # a margin, which also keeps the last column from wrapping
        rows = picture(self._scene, width, size.height, self._console.encoding.startswith("utf"))
        repaint = not self._shown or size != self._size or self._drawn_at - self._repainted_at > _REPAINT_S
        if repaint:
            self._repainted_at = self._drawn_at
        segments: list[Segment] = []
        for number, row in enumerate(rows):
            if repaint or row != self._shown[number]:
                cropped = Segment.adjust_line_length(row, width, pad=False)
                segments += [_move_to_row(number, self._console.legacy_windows).segment, _MARGIN, *cropped, _CLEAR_REST]
        self._shown, self._size = rows, size
        if segments:
            self._write(segments)

    def _write(self, segments: list[Segment]) -> None:
        """Only a console that reads no ANSI sequences, or no colours, needs rich's `print`, which is slow."""
        console = self._console
        if console.legacy_windows or console.no_color or not console.color_system:
            console.print(Segments(segments), crop=False)
            return
        colours = COLOR_SYSTEMS[console.color_system]
        styled = [style.render(text, color_system=colours) if style else text for text, style, _ in segments]
        console.file.write("".join(styled))
        console.file.flush()

    def _take_window(self, height: int) -> None:
        """Scroll what was there into the terminal's history."""
        if sys.stderr and sys.stderr.isatty():
            self._undo.callback(self._print_held_back)
            self._undo.enter_context(redirect_stderr(self._held_back))
        self._undo.callback(self._leave_window)
        self._console.line(height - 1)
        self._console.show_cursor(False)

    def _leave_window(self) -> None:
        self._console.control(_move_to_row(self._size.height - 1, self._console.legacy_windows))
        self._console.line()
        self._console.show_cursor(True)

    def _print_held_back(self) -> None:
        print(self._held_back.getvalue(), end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        self._undo.close()
