"""MIDI in and out through a real JACK server."""

import signal
import time

import mido
import pytest
import soundfile
from support import assert_one_line, labels, piece, run, wait_for

from rtharmony.outputs.midi.chord_notes import transition
from rtharmony.system import midi_ports


@pytest.fixture
def rtmidi(jack):
    """Open ports of the test's own, and close them before the server goes."""
    backend, ports = mido.Backend("mido.backends.rtmidi/UNIX_JACK"), []

    def open_port(direction, name, **options):
        ports.append(getattr(backend, f"open_{direction}")(name, **options))
        return ports[-1]

    open_port.backend = backend
    yield open_port
    for port in ports:
        port.close()


def sounding(messages):
    held = set()
    for message in list(messages):
        assert (message.note in held) == (message.type == "note_off")
        held ^= {message.note}
    return held


@pytest.mark.parametrize("ending", ["signal", "end of input", "lost input"])
def test_common_tones_are_held_and_no_note_hangs(rtmidi, live, spawn, tmp_path, request, ending):
    got = []
    rtmidi("input", "synth", virtual=True, client_name="daw", callback=got.append)
    soundfile.write(
        path := tmp_path / "a.wav", piece(["C:maj"] * 2 + ["A:min"] * (2 if ending == "end of input" else 30)), 22050
    )
    if ending == "lost input":
        pulse = request.getfixturevalue("pulse")
        process = live("--midi-out", "SYNTH")
        spawn("paplay", path)
    else:
        process = live("--input", path, "--midi-out", "SYNTH")
    wait_for(lambda: sounding(got) == {57, 60, 64, 69})
    if ending == "lost input":
        pulse.kill()
    else:
        assert process.finish(signal.SIGTERM if ending == "signal" else None) == 0
    wait_for(lambda: not sounding(got))
    assert [message.note for message in got if message.type == "note_on"] == [48, 60, 64, 67, 57, 69]


def test_a_virtual_output_appears(rtmidi, live, song):
    live("--input", "-", "--midi-out", stdin=-1)
    assert "rtharmony:rtharmony" in run("devices", "--midi").stdout


def test_a_keyboard_player_is_named(rtmidi, live, receiver):
    keyboard = rtmidi("output", "keys", virtual=True, client_name="piano")
    process = live("--midi-in", "piano", "--latency", 400)

    def send(kind, pitches, gap=0.0, **fields):
        for pitch in pitches:
            keyboard.send(mido.Message(kind, note=pitch, **fields))
            time.sleep(gap)

    send("note_on", (38, 42, 49), channel=9)
    for chord, label in {(48, 64, 67): "C:maj", (41, 57, 60): "F:maj", (43, 59, 62, 65): "G:7"}.items():
        send("note_on", chord, gap=0.015)
        process.expect(label)
        time.sleep(0.5)
        send("note_on", chord, velocity=0)
    keyboard.send(mido.Message("control_change", control=64, value=127))
    send("note_on", (48, 64, 67))
    send("note_off", (48, 64, 67))
    time.sleep(2)
    assert [event["label"] for event in process.events if event["type"] == "chord"][-1] == "C:maj"
    keyboard.send(mido.Message("control_change", control=64, value=0))
    wait_for(lambda: receiver.values("/chord/label")[-1] == "N")
    assert labels(process.events) == ["C:maj", "F:maj", "G:7", "C:maj"]
    assert labels(process.events, "key")[-1] == "C:maj"

    keyboard.close()
    process.expect("input-lost")
    keyboard = rtmidi("output", "keys", virtual=True, client_name="piano")
    process.expect("again after")
    send("note_on", (50, 65, 69))
    process.expect("D:min")
    assert process.finish(signal.SIGINT) == 0


def test_a_port_is_opened_although_jack_refuses_once(rtmidi, monkeypatch):
    rtmidi("output", "keys", virtual=True, client_name="piano")
    really_open, refusals = mido.Backend.open_input, [OSError("JACK server not running?")]

    def open_input(*arguments, **options):
        if refusals:
            raise refusals.pop()
        return really_open(*arguments, **options)

    monkeypatch.setattr(mido.Backend, "open_input", open_input)
    midi_ports.close_port(port := midi_ports.open_port("input", "piano", create=False))
    assert (port.name, refusals) == ("piano:keys", [])


def test_a_moving_voice_renames_a_held_chord(rtmidi, live):
    keyboard = rtmidi("output", "keys", virtual=True, client_name="piano")
    process = live("--midi-in", "piano")
    keyboard.send(mido.Message("sysex", data=bytes.fromhex("41 10 42 12 40 1A 15 02 0F")))  # channel 11 is drums
    keyboard.send(mido.Message("note_on", channel=10, note=42))
    held = set()
    chords = {"C:maj": (48, 64, 67), "C:min": (48, 63, 67), "C:sus4": (48, 65, 67), "C:aug": (48, 64, 68)}
    for label, chord in chords.items():
        for message in transition(held, held := set(chord)):
            keyboard.send(message)
        wait_for(lambda label=label: label in labels(process.events))
        time.sleep(0.5)
    assert process.finish(signal.SIGINT) == 0
    assert labels(process.events) == list(chords)


def test_an_ambiguous_port_lists_the_candidates(rtmidi):
    for name in ("one", "two"):
        rtmidi("output", name, virtual=True, client_name=f"piano {name}")
    assert_one_line(run("live", "--no-osc", "--midi-in", "piano"), "several", "piano one", "piano two")
