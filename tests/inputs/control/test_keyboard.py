import os
import queue
import sys
import time

import pytest
from support import wait_for

from rtharmony.inputs.control.commands import NewSong
from rtharmony.inputs.control.keyboard import Keyboard

termios = pytest.importorskip("termios")


@pytest.mark.skipif(sys.platform != "linux", reason="types on a Linux pseudo-terminal")
def test_only_a_key_by_itself_counts_also_after_a_shell_has_had_the_terminal():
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
