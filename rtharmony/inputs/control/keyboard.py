"""Commands from single keys on the terminal."""

import os
import select
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from .commands import Command, Downbeat, FreeKey, NewSong, PinKey, Tap

KEYS: dict[str, Callable[[], Command]] = {"n": NewSong, "p": PinKey, "f": FreeKey, "t": Tap, "1": Downbeat}
HINT = "n new song  p pin key  f free key"
BEATS_HINT = "t tap  1 downbeat"

if sys.platform == "win32":
    import msvcrt

    class _Console:
        def __init__(self, descriptor: int) -> None:
            """The console's keys need no set-up."""

        def wait(self) -> None:
            time.sleep(0.01)  # a tap is no more exact than this

        def typed(self) -> str:
            """An arrow comes in two parts. `kbhit` sees the second after `getch`, but not after `getwch`."""
            data = b""
            while msvcrt.kbhit():
                data += msvcrt.getch()
            return data.decode("ascii", errors="replace")

        def restore(self) -> None:
            """Nothing was changed."""

else:
    import termios

    _LOCAL_MODES = 3  # their place among a terminal's attributes
    _LINE_MODE = termios.ICANON | termios.ECHO

    class _Console:
        """Takes keys without Enter or echo, but only in the foreground: a background job would be stopped."""

        def __init__(self, descriptor: int) -> None:
            self._descriptor = descriptor
            self._saved: list | None = None

        def _in_foreground(self) -> bool:
            try:
                return os.tcgetpgrp(self._descriptor) == os.getpgrp()
            except OSError:  # not our controlling terminal, so there is no job control
                return True

        def wait(self) -> None:
            if self._in_foreground():
                select.select([self._descriptor], [], [], 0.5)
            else:
                time.sleep(0.5)

        def typed(self) -> str:
            """Raise EOFError once the terminal has gone."""
            if not self._in_foreground():
                return ""
            try:
                self._leave_line_mode()
                if not select.select([self._descriptor], [], [], 0)[0]:
                    return ""
                if data := os.read(self._descriptor, 1024):
                    return data.decode(errors="replace")
            except (OSError, termios.error):
                pass
            raise EOFError

        def _leave_line_mode(self) -> None:
            """A shell puts line mode back after Ctrl-Z, so this is checked each time."""
            attributes = termios.tcgetattr(self._descriptor)
            if attributes[_LOCAL_MODES] & _LINE_MODE:
                self._saved = self._saved or termios.tcgetattr(self._descriptor)
                attributes[_LOCAL_MODES] &= ~_LINE_MODE
                attributes[-1][termios.VMIN], attributes[-1][termios.VTIME] = 1, 0
                termios.tcsetattr(self._descriptor, termios.TCSANOW, attributes)

        def restore(self) -> None:
            if self._saved and self._in_foreground():
                with suppress(termios.error):
                    termios.tcsetattr(self._descriptor, termios.TCSANOW, self._saved)


class Keyboard:
    """Once started, calls `obey` from a thread of its own. `close` leaves the terminal as it was found."""

    def __init__(self, descriptor: int) -> None:
        self._console = _Console(descriptor)
        self._lock, self._closed = threading.Lock(), False

    def start(self, obey: Callable[[Command], None]) -> None:
        threading.Thread(target=self._listen, args=(obey,), name="keyboard", daemon=True).start()

    def _listen(self, obey: Callable[[Command], None]) -> None:
        with suppress(EOFError, OSError):
            while True:
                with self._lock:
                    if self._closed:
                        return
                    typed = self._console.typed()
                # Only a key by itself counts: pasted text and the codes of End and F1 hold these letters too.
                if command := KEYS.get(typed.strip().lower()):
                    obey(command())
                self._console.wait()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._console.restore()
