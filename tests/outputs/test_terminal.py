import io
import itertools
import os
import subprocess
import sys

import pytest
from rich.console import Console
from support import COMMAND

from rtharmony import ChordEvent, KeyEvent
from rtharmony.outputs.base import Meters, Status
from rtharmony.outputs.big_letters import big
from rtharmony.outputs.terminal import Terminal
from rtharmony.theory import spelling
from rtharmony.theory.chords import QUALITIES, Chord
from rtharmony.theory.keys import Key


def test_everything_is_shown():
    terminal = Terminal(Console(file=io.StringIO(), width=80))
    for message in (
        Status("listening", "[red]Desk", 200),
        ChordEvent.of(Chord(0, "maj"), None, 0, 0.2, 1),
        ChordEvent.of(Chord(4, "7"), None, 1, 1.2, 1),
        KeyEvent.of(Key.parse("Am"), 0, 2, 1),
        Meters(3, (1.0,) + (0.0,) * 11, -12.2, -0.1, "clipping", 3),
    ):
        terminal.handle(message)
    terminal.close()
    shown = " ".join(terminal.picture().plain.split())
    for part in ("[red]Desk", "E7 V7", "A minor 8A", "Before C ███", "-12 cents", "clipping", "200 ms drop-outs 3"):
        assert part in shown


def test_every_name_fits_any_width():
    for root, quality, bass, width in itertools.product(range(12), QUALITIES, (0, 3), (20, 76)):
        rows = big(spelling.name(Chord(root, quality, bass), None), width, "#")
        assert len(rows) == 5
        assert 0 < max(map(len, rows)) <= width


@pytest.mark.skipif(sys.platform != "linux", reason="reads a Linux pseudo-terminal")
def test_a_terminal_gets_the_display_and_its_cursor_back():
    ours, theirs = os.openpty()
    command = [*COMMAND, "demo", "--no-osc", "--duration", "1.6"]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as child:
        os.close(theirs)
        screen = b""
        with pytest.raises(OSError, match="Input/output"):  # how Linux ends a pseudo-terminal
            while True:
                screen += os.read(ours, 65536)
    os.close(ours)
    assert child.returncode == 0
    assert b"Am" in screen
    assert screen.rindex(b"\x1b[?25h") > screen.rindex(b"Tuning")
