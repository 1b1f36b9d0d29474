"""Two outputs on one port of a real JACK server. A fault here crashes the interpreter, so they run in a child."""

import subprocess
import sys

import mido
from support import wait_for

OUTPUTS = """
import sys, threading
from rtharmony import ChordEvent
from rtharmony.outputs import shared_port
from rtharmony.outputs.midi_clock import MidiClock
from rtharmony.outputs.midi_out import MidiOut
from rtharmony.system.midi_ports import open_port
from rtharmony.theory.chords import Chord

def outputs():
    port = shared_port.SharedPort(raw := open_port("output", "daw", create=True))
    return raw, MidiOut(port), MidiClock(port)
"""


def run_child(code):
    result = subprocess.run([sys.executable, "-c", OUTPUTS + code], capture_output=True, text=True, timeout=120)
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
for _ in range(10):
    raw, *both = outputs()
    threads = [threading.Thread(target=output.close) for output in both]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert raw.closed
""")
