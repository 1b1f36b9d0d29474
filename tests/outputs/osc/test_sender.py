import os
import random
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder
from support import CHORDS, COMMAND, Receiver, free_port, piece, require, wait_for

from rtharmony import ChordEvent, KeyEvent
from rtharmony._ext.osc.packet import packet
from rtharmony.outputs.base import Status
from rtharmony.outputs.osc import profiles, sender
from rtharmony.outputs.osc.rules import Profile, Rule
from rtharmony.outputs.osc.sender import Osc
from rtharmony.theory.chords import Chord
from rtharmony.theory.keys import Key

EXAMPLES = Path(__file__).parents[3] / "examples"
KEY = Key.parse("G minor")
STORY = [
    Status("listening", "test", 200),
    KeyEvent.of(KEY, 0, 2, 0.5),
    ChordEvent.of(Chord(2, "7", 4), KEY, 2.5, 2.7, 0.75),
    ChordEvent.of(None, KEY, 4, 4.2, 1.0),
]
PCM = (piece(CHORDS * 2, 48000) * 32767).astype("<i2").tobytes()


def told(receiver, profile, host="127.0.0.1"):
    output = Osc(host, receiver.port, profiles.load(profile))
    for message in STORY:
        output.handle(message)
    output.close()
    return receiver.close()


def cues(value, *numbers):
    return [(f"/cue/{number}/go", [value]) for number in numbers]


def pipe(*arguments):
    subprocess.run([*COMMAND, "live", "--input", "-", *map(str, arguments)], input=PCM, capture_output=True, check=True)


def test_the_default_messages(receiver):
    messages = told(receiver, "default")
    assert [(address.removeprefix("/rtharmony"), values) for address, values in messages[:16]] == [
        ("/status", ["listening"]), ("/key/name", ["G minor"]), ("/key/label", ["G:min"]), ("/key/tonic", [7]),
        ("/key/mode", [1]), ("/key/confidence", [0.5]), ("/key/count", [1]), ("/chord/name", ["D7/F#"]),
        ("/chord/label", ["D:7/3"]), ("/chord/numeral", ["V7"]), ("/chord/root", [2]), ("/chord/bass", [6]),
        ("/chord/quality", [6]), ("/chord/notes", [1, 0, 1, 0, 0, 0, 1, 0, 0, 1, 0, 0]), ("/chord/confidence", [0.75]),
        ("/chord/count", [1]),
    ]  # fmt: skip
    assert [values[0] for _, values in messages[16:]] == ["N", "N", "", -1, -1, -1, 0, 1, 2]
    assert [type(values[0]) for _, values in messages[16:]] == [str] * 3 + [int] * 3 + [float] * 2 + [int]


@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        ("ableton", [("/live/song/set/root_note", [7]), ("/live/song/set/scale_name", ["Minor"])]),
        ("reaper", [("/marker_id/10001/name", ["D7/F#"]), ("/marker_id/10001/time", [2.5])]),
        ("ardour", [("/add_marker", ["D7/F#"])]),
        (
            str(EXAMPLES / "resolume.toml"),
            [(f"/composition/layers/1/{button}", [down]) for button in ("clips/3/connect", "clear") for down in (1, 0)],
        ),
        (
            str(EXAMPLES / "lights.toml"),
            [
                ("/wash/rgb", [255, 182, 56]),
                *cues(0, 1, 2, 4),
                *cues(1, 3),
                ("/wash/rgb", [0] * 3),
                *cues(0, 1, 2, 3, 4),
            ],
        ),
    ],
)
def test_a_profile_sends_only_its_own(receiver, profile, expected):
    assert told(receiver, profile) == expected


def test_localhost_reaches_an_ipv4_receiver(receiver):
    assert len(told(receiver, "default", "localhost")) == 25


def test_several_targets_with_broadcast_ipv6_and_profiles(receiver):
    receivers = [receiver, Receiver("::1"), Receiver("127.255.255.255"), Receiver()]
    targets = [r.target for r in receivers[:3]] + [f"ardour@{receivers[3].target}", f"127.0.0.1:{free_port()}"]
    pipe("--osc-prefix", "band/guitar", *(part for target in targets for part in ("--osc", target)))
    first, ipv6, broadcast, ardour = (r.close() for r in receivers)
    assert first == ipv6 == broadcast
    assert receiver.values("/band/guitar/chord/label") == CHORDS * 2
    assert ardour == [("/add_marker", [name]) for name in ["C", "Am", "F", "G"] * 2]


def test_numbers_only_with_chroma(receiver):
    pipe("--osc", receiver.target, "--osc-numbers", "--osc-chroma")
    messages = receiver.close()
    assert {type(value) for _, values in messages for value in values} == {int, float}
    assert (receiver.values("/chord/root"), receiver.values("/status/code")) == ([0, 9, 5, 7] * 2, [1, 0])
    chroma = next(values for address, values in messages if address == "/rtharmony/chroma")
    assert set(sorted(range(12), key=chroma.__getitem__)[-3:]) == {0, 4, 7}


def test_repeats_leave_the_count_alone_and_make_no_markers(live, receiver, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", piece(["C:maj"] * 2), 22050)
    ardour = Receiver()
    live("--input", path, "--osc-repeat", 0.1, "--osc", f"ardour@{ardour.target}").finish()
    receiver.close()
    assert len(counts := receiver.values("/chord/count")) > 1
    assert (set(counts), len(ardour.close())) == ({1}, 1)


def test_a_name_that_resolves_late_gets_the_state(receiver, monkeypatch, caplog):
    def unknown(*_, **__):
        raise socket.gaierror("Name or service not known")

    monkeypatch.setattr(sender, "_RETRY_S", 0)
    output = Osc("localhost", receiver.port, profiles.load("ableton"))
    with monkeypatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", unknown)
        for message in STORY:
            output.handle(message)
    output.idle()
    output.close()
    assert (len(caplog.records), len(receiver.close())) == (1, 2)


def example_on_port(name, folder, port):
    (path := folder / name).write_text((EXAMPLES / name).read_text().replace("9000", str(port)))
    return path


def test_the_pure_data_patch(spawn, tmp_path):
    require("pd")
    patch = example_on_port("chords.pd", tmp_path, port := free_port())
    pd = spawn("pd", "-nogui", "-nosound", "-nomidi", "-noprefs", "-stderr", "-open", patch)
    wait_for(lambda: pipe("--osc", port) or r"key: symbol C\ major" in pd.err)
    assert {"chord: symbol Am", "root: 9"} <= set(pd.err)


@pytest.mark.skipif(sys.platform != "linux", reason="runs sclang without a screen")
def test_the_supercollider_patch(spawn, tmp_path):
    require("sclang")
    patch = example_on_port("chords.scd", tmp_path, port := free_port())
    headless = {"QT_QPA_PLATFORM": "offscreen", "QTWEBENGINE_DISABLE_SANDBOX": "1", "HOME": str(tmp_path)}
    sclang = spawn("sclang", "-D", patch, env=os.environ | headless)
    sclang.expect("waiting for rtharmony")
    pipe("--osc", port)
    sclang.expect("key: C major")
    assert "chord:Am[60,64,69]" in [line.replace(" ", "") for line in sclang.out]


@pytest.mark.parametrize("seed", range(20))
def test_packets_are_those_that_python_osc_builds(seed):
    rng = random.Random(seed)
    kinds = (
        lambda: "".join(rng.choices("aB#/ ♭é", k=rng.randrange(9))),
        lambda: rng.randrange(-(2**31) + 1, 2**31),
        lambda: rng.uniform(-1e6, 1e6),
    )
    address, arguments = "/" + "x" * rng.randrange(9), [rng.choice(kinds)() for _ in range(seed)]
    builder = OscMessageBuilder(address)
    for argument in arguments:
        builder.add_arg(argument)
    assert packet(address, arguments) == builder.build().dgram
    assert OscMessage(packet(address, [2**40])).params == [float(2**40)]


def test_a_burst_that_the_socket_cuts_short_is_finished_in_order(receiver):
    """No socket on loopback fills up, so a packet that is too long for UDP stands in."""
    texts = "first", "x" * 70_000, "last"
    output = Osc("127.0.0.1", receiver.port, Profile(tuple(Rule("chord", "/a", (text,)) for text in texts)))
    event = ChordEvent.of(None, None, 0, 0, 1)
    assert not output.handle_at_once(event)  # the host is not looked up on the live loop's thread
    output.idle()
    assert not output.handle_at_once(event)
    wait_for(lambda: len(receiver.messages) == 1)
    output.handle(event)
    output.close()
    assert receiver.close() == [("/a", ["first"]), ("/a", ["last"])]
