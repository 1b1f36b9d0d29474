"""The console of Windows: its events, its keys and its screen."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs a Windows console")

CTRL_C, WINDOW_CLOSED = 0, 2
# Windows delivers these by calling CtrlRoutine in a new thread.
DEMO = f"""
import ctypes, os, sys, threading, time
from rtharmony.cli import main

target, event, cue = sys.argv[1], int(sys.argv[2]), sys.argv[3]

def act_as_windows():
    while not os.path.exists(cue):
        time.sleep(0.05)
    ctypes.windll.kernelbase.CtrlRoutine(event)
    if event == {WINDOW_CLOSED}:
        os._exit(0)

threading.Thread(target=act_as_windows, daemon=True).start()
sys.exit(main(["demo", "--format", "jsonl", "--osc", target]))
"""
PRESS_P = """
import ctypes, msvcrt, os, queue, struct, sys
from rtharmony.inputs.control.keyboard import Keyboard

commands, keys = queue.Queue(), os.open("CONIN$", os.O_RDWR)
Keyboard(keys).start(commands.put)
stroke = b"".join(struct.pack("<HxxiHHHHI", 1, is_down, 1, ord("P"), 25, ord("p"), 0) for is_down in (True, False))
handle = ctypes.c_void_p(msvcrt.get_osfhandle(keys))
ctypes.windll.kernel32.WriteConsoleInputW(handle, stroke, 2, ctypes.byref(ctypes.c_ulong()))
print(type(commands.get(timeout=30)).__name__, file=sys.stderr)
"""
DRAW_TWICE = """
import ctypes, msvcrt, os, sys
from rich.console import Console
from rtharmony.outputs.base import Status
from rtharmony.outputs.terminal.display import Terminal

os.dup2(os.open("CONOUT$", os.O_RDWR), 1)
screen, row = ctypes.c_void_p(msvcrt.get_osfhandle(1)), ctypes.create_unicode_buffer(21)
ctypes.windll.kernel32.SetStdHandle(-11, screen)
terminal = Terminal(Console(file=open(1, "w", encoding="utf-8"), legacy_windows=True, width=60, height=20))
for state in ("listening", "stopped"):
    terminal.handle(Status(state, "Desk", 200))
ctypes.windll.kernel32.ReadConsoleOutputCharacterW(screen, row, 20, 0, ctypes.byref(ctypes.c_ulong()))
print(row.value, file=sys.stderr)
"""


def in_own_console(code):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, creationflags=subprocess.CREATE_NO_WINDOW).stderr


def test_a_key_is_a_command():
    assert in_own_console(PRESS_P).split() == ["PinKey"]


def test_the_display_draws_in_place_without_ansi_sequences():
    assert in_own_console(DRAW_TWICE).split() == ["stopped", "Desk"]


@pytest.mark.parametrize("event", [CTRL_C, WINDOW_CLOSED])
def test_outputs_are_told_of_the_end(spawn, receiver, tmp_path, event):
    process = spawn(sys.executable, "-c", DEMO, receiver.target, event, tmp_path / "cue")
    process.expect('"chord"')
    (tmp_path / "cue").touch()
    assert process.finish() == 0
    assert len(process.events) < 8  # the whole demo has many more
    assert receiver.close()[-1] == ("/rtharmony/status", ["stopped"])
