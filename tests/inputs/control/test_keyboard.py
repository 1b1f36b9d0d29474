import importlib.util
import os
import queue
import sys
import time
from collections import deque

import pytest
from support import wait_for

from rtharmony.inputs.control.commands import Downbeat, NewSong, Tap
from rtharmony.inputs.control.keyboard import Keyboard


@pytest.mark.skipif(sys.platform != "linux", reason="types on a Linux pseudo-terminal")
def test_only_a_key_by_itself_counts_also_after_a_shell_has_had_the_terminal():
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    line_mode, commands, keyboard = termios.tcgetattr(theirs), queue.SimpleQueue(), Keyboard(theirs)
    keyboard.start(commands.put)
    wait_for(lambda: termios.tcgetattr(theirs) != line_mode)
    for other in (b"\x1b[F", b"\x1bOP", b"pasted of", b"\xff", b"x"):  # End and F1 first
        os.write(ours, other)
        time.sleep(0.03)
    termios.tcsetattr(theirs, termios.TCSAFLUSH, line_mode)
    wait_for(lambda: termios.tcgetattr(theirs) != line_mode)
    os.write(ours, b"n")
    assert commands.get(timeout=10) == NewSong()
    keyboard.close()
    assert termios.tcgetattr(theirs) == line_mode
    os.close(ours)
    os.close(theirs)


class WindowsConsole:
    """Stands in for msvcrt. As in the C runtime's source, `kbhit` sees what `getch` pushed back, and nothing else."""

    def __init__(self):
        self.keys, self._pushed_back = deque(), {"narrow": b"", "wide": b""}

    def kbhit(self):
        return bool(self._pushed_back["narrow"] or self.keys)

    def getch(self, buffer="narrow"):
        key = self._pushed_back[buffer] or self.keys.popleft()
        self._pushed_back[buffer] = key[1:]
        return key[:1]

    def getwch(self):
        return self.getch("wide").decode("latin-1")


def test_on_windows_no_half_of_an_arrow_is_taken_for_a_key(monkeypatch):
    spec = importlib.util.find_spec(Keyboard.__module__)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "msvcrt", console := WindowsConsole())
        patch.setattr(sys, "platform", "win32")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    commands, keyboard = queue.SimpleQueue(), module.Keyboard(0)
    keyboard.start(commands.put)
    up, down, control_right, a_grave = b"\xe0H", b"\xe0P", b"\xe0t", b"\xe0"
    for key in (up, b"n", down, b"\r", control_right, a_grave, b"1", b"T"):
        console.keys.append(key)
        wait_for(lambda: not console.kbhit())
        with keyboard._lock:  # that round of reading is over
            pass
    assert [commands.get(timeout=10) for _ in range(3)] == [NewSong(), Downbeat(), Tap()]
    keyboard.close()
