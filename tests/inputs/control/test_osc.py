import queue
import random
import socket
from contextlib import closing

import pytest
from pythonosc.osc_message_builder import build_msg
from support import wait_for

from rtharmony import HarmonyError
from rtharmony.inputs.control.commands import Downbeat, FreeKey, NewSong, PinKey, Tap
from rtharmony.inputs.control.osc import FloodGate, OscControl, parse
from rtharmony.theory.keys import Key

F_SHARP_MINOR = PinKey(Key(6, 1))


def message(address, *arguments):
    return build_msg(address, list(arguments)).dgram


def bundle(*parts):
    return b"#bundle\0" + bytes(8) + b"".join(len(part).to_bytes(4) + part for part in parts)


@pytest.mark.parametrize(
    ("packet", "command"),
    [
        (message("/rtharmony/song/new"), NewSong()),
        (b"/song/new\0\0\0", NewSong()),
        (message("/song/new", 1.0), NewSong()),
        (message("/song/new", 0.0), None),
        (message("/key/free", True), FreeKey()),
        (message("/rtharmony/tempo/tap"), Tap()),
        (message("/tempo/tap", 0), None),
        (message("/tempo/downbeat", 1.0), Downbeat()),
        (message("/key/pin", 1), PinKey()),
        (message("/key/pin", False), None),
        (message("/key/pin", "F♯m"), F_SHARP_MINOR),
        (message("/key/pin", 6.0, 1), F_SHARP_MINOR),
    ],
)
def test_commands(packet, command):
    assert parse(packet) == command


@pytest.mark.parametrize(
    "packet",
    [
        b"", message("/song/newer"), message("/rtharmony/key/name", "C major"), message("/song/new", "now"),
        message("/song/new", 0.5), message("/song/new", b"blob"), message("/key/pin", "H"), message("/key/pin", 7),
        message("/key/pin", 12, 0), message("/key/pin", 1, float("nan")), message("/key/pin", "C", "D", "E"),
        message("/key/pin", "Am")[:-4], message("/song/new", 1)[:-4], message("/key/pin", "Am")[:-4] + b"\xff\0\0\0",
    ],
)  # fmt: skip
def test_anything_else_is_refused(packet):
    with pytest.raises(ValueError, match=r"."):
        parse(packet)


def test_a_held_button_counts_once_and_a_flood_not_at_all():
    gate = FloodGate()
    assert [gate.admit([NewSong()], at) for at in (0, 0.3, 0.6, 2)] == [[NewSong()], [], [], [NewSong()]]
    assert gate.admit([F_SHARP_MINOR, NewSong()], 2.1) == [F_SHARP_MINOR, NewSong()]
    assert not any(gate.admit([FreeKey(), NewSong()] * 10, 5 + tick / 20) for tick in range(100))
    assert gate.admit([F_SHARP_MINOR], 11.5) == [F_SHARP_MINOR]


def test_the_fastest_taps_all_count_and_a_bounce_does_not():
    gate = FloodGate()
    assert [len(gate.admit([Tap()], at)) for at in (0, 0.25, 0.5, 0.55, 0.75, 1, 1.25)] == [1, 1, 1, 0, 1, 1, 1]


def test_damaged_packets_leave_the_port_working_and_the_log_short(caplog):
    chance, commands = random.Random(1), queue.SimpleQueue()
    good = bundle(message("/other"), bundle(message("/rtharmony/key/pin", "F# minor")))
    damaged = [good[:size] for size in range(len(good))] + [chance.randbytes(size) for size in range(0, 2000, 50)]
    damaged += [bundle() + size.to_bytes(4, signed=True) + message("/song/new") for size in (-4, 0, 99)]
    with closing(OscControl("127.0.0.1", 0)) as control, socket.socket(type=socket.SOCK_DGRAM) as sender:
        control.start(commands.put)
        for packet in (*damaged, good):
            sender.sendto(packet, control.address)
        assert commands.get(timeout=10) == F_SHARP_MINOR
        wait_for(lambda: caplog.records)
        assert (commands.empty(), len(caplog.records)) == (True, 1)
        with pytest.raises(HarmonyError, match="a free port"):
            OscControl(*control.address)
