"""Ctrl-C and a closed window reach a Windows program through CtrlRoutine, in a new thread. These tests call it."""

import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="elsewhere these are signals")

CTRL_C, WINDOW_CLOSED = 0, 2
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


@pytest.mark.parametrize("event", [CTRL_C, WINDOW_CLOSED])
def test_outputs_are_told_of_the_end(spawn, receiver, tmp_path, event):
    process = spawn(sys.executable, "-c", DEMO, receiver.target, event, tmp_path / "cue")
    process.expect('"chord"')
    (tmp_path / "cue").touch()
    assert process.finish() == 0
    assert len(process.events) < 8  # the whole demo has many more
    assert receiver.close()[-1] == ("/rtharmony/status", ["stopped"])
