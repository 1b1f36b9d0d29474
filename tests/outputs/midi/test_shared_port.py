"""Two outputs on one port of a real JACK server. A fault here crashes the interpreter, so they run in a child."""

import os
import subprocess
import sys

import mido
from support import require, wait_for

OUTPUTS = """
import sys, threading
from rtharmony import ChordEvent
from rtharmony.outputs.midi import shared_port
from rtharmony.outputs.midi.clock import MidiClock
from rtharmony.outputs.midi.chord_notes import MidiOut
from rtharmony.system.midi_ports import open_port
from rtharmony.theory.chords import Chord

def outputs():
    port = shared_port.SharedPort(raw := open_port("output", "daw", create=True))
    return raw, MidiOut(port), MidiClock(port)
"""


def run_child(code, **environment):
    command = [sys.executable, "-c", OUTPUTS + code]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, env=os.environ | environment)
    assert result.returncode == 0, result.stderr


def test_the_port_stays_open_for_the_output_that_closes_last(jack):
    got = []
    with mido.Backend().open_input("in", virtual=True, client_name="daw", callback=got.append):
        run_child("""
raw, chords, clock = outputs()
clock.close()
assert not raw.closed
chords.handle(ChordEvent.of(Chord(0, "maj", 0), None, 0, 0, 1))
chords.close()
assert raw.closed
""")
        wait_for(lambda: len(got) == 8)
    assert [message.type for message in got] == ["note_on"] * 4 + ["note_off"] * 4


def test_outputs_that_close_at_the_same_moment_close_the_port_once(jack):
    run_child("""
shared_port._LAST_MESSAGES_S = 0.005
sys.setswitchinterval(1e-6)
for _ in range(6):
    raw, *both = outputs()
    threads = [threading.Thread(target=output.close) for output in both]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert raw.closed
""")


def test_a_port_closes_safely_while_jack_is_in_the_middle_of_a_cycle(jack, tmp_path):
    require("cc")
    stall = b"#include <unistd.h>\nvoid jack_midi_clear_buffer(void *buffer) { usleep(30000); }"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "stall.so"], input=stall, check=True)
    code = """
for _ in range(6):
    raw, chords, clock = outputs()
    chords.handle(ChordEvent.of(Chord(0, "maj", 0), None, 0, 0, 1))
    clock.close()
    chords.close()
    assert raw.closed
"""
    with mido.Backend().open_input("in", virtual=True, client_name="daw"):
        run_child(code, LD_PRELOAD=str(tmp_path / "stall.so"))
