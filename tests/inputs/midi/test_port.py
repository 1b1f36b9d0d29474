"""MIDI systems that this machine cannot run, as stand-ins that keep to RtMidi's source."""

import threading
import unicodedata
from types import SimpleNamespace

import pytest

from rtharmony import HarmonyError, NoteAnalyzer
from rtharmony.inputs.midi.port import MidiPort
from rtharmony.live import reopening
from rtharmony.live.midi_listener import MidiListener
from rtharmony.system import midi_ports


@pytest.fixture
def system(monkeypatch):
    """Set `api` and `names`, which returns the ports of the moment."""

    def open_input(name, virtual=False, **_):
        assert virtual or name in system.names()
        return SimpleNamespace(name=name, api=system.api, close=list, _rt=SimpleNamespace(get_ports=system.names))

    system = SimpleNamespace(open_input=open_input)
    monkeypatch.setattr(midi_ports, "_systems", lambda direction: [(system, system.names())])
    return system


def test_on_windows_a_port_outlives_its_neighbours_and_its_number(system):
    plugged = ["Pads", "Keys 88", "MIDIIN2 (Keys 88)"]
    system.api, system.names = "WINDOWS_MM", lambda: [f"{name} {n}" for n, name in enumerate(plugged)]
    port = MidiPort("keys 88")
    plugged.remove("Pads")
    assert not port.is_lost()
    plugged[:] = ["Pads"]
    assert port.is_lost()
    with pytest.raises(HarmonyError, match="no MIDI input matches"):
        port.reopen()
    plugged += ["Drums", "Keys 88", "MIDIIN2 (Keys 88)"]
    port.reopen()
    assert (port._port.name, port.is_lost()) == ("Keys 88 2", False)


def test_with_alsa_a_port_that_has_new_numbers_is_opened_again(system):
    plugged = ["Keys:Keys MIDI 1 20:0"]
    system.api, system.names = "LINUX_ALSA", lambda: plugged
    port = MidiPort("keys")
    plugged[:] = ["Keys:Keys MIDI 1 24:0", "Keys:Keys MIDI 10 24:9"]
    assert port.is_lost()
    port.reopen()
    assert port._port.name == plugged[0]


def test_on_macos_a_keyboard_is_found_again_though_only_the_first_thread_is_told(system):
    first_thread, plugged, known = threading.current_thread(), ["Keys"], []

    def names():
        if threading.current_thread() is first_thread:
            known[:] = plugged
        return known

    system.api, system.names = "MACOSX_CORE", names
    port = MidiPort("keys")
    plugged.clear()
    assert port.is_lost()
    plugged.append("Keys")
    patience = iter(range(50, -1, -1))
    assert reopening.wait_for(MidiListener(port, NoteAnalyzer()), lambda: next(patience) > 0)
    assert not port.is_lost()


@pytest.mark.parametrize(
    ("api", "codec"), [("MACOSX_CORE", "mac_roman"), ("WINDOWS_MM", "latin-1"), ("LINUX_ALSA", "utf-8")]
)
@pytest.mark.parametrize(("wanted", "name"), [("RÉSEAU", "Réseau Session 1"), ("ピアノ", "電子ピアノ 1")])
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_a_name_outside_ascii_is_listed_found_and_found_again(system, api, codec, wanted, name, form):
    name = unicodedata.normalize(form, name)
    plugged = ["Pads 0", name.encode().decode(codec)]
    system.api, system.names = api, lambda: plugged
    assert midi_ports.ports("input")[0][1] == ["Pads 0", name]
    port = MidiPort(wanted)
    port.reopen()
    assert (port.name, port.is_lost()) == (f"the MIDI port {name}", False)
    assert MidiPort(plugged[1]).name == port.name
    plugged.pop()
    assert port.is_lost()
