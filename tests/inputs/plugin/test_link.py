"""The analyzer's end of the link, with a socket in the plug-in's place."""

import os
import signal
import socket
import struct
from contextlib import suppress

import numpy as np
import pytest
from support import CHORDS, assert_one_line, piece, run, wait_for


@pytest.fixture(autouse=True)
def address(tmp_path, monkeypatch):
    monkeypatch.setenv("RTHARMONY_PLUGIN_DIR", str(tmp_path))
    return tmp_path / "plugin.address"


def message(kind, body):
    return struct.pack("<4sI", kind, len(body)) + body


def hello(secret, version=1, name=b""):
    return message(b"HELO", struct.pack("<I", version) + secret + name)


def audio(samples=(0.0,), start=0, rate=22050, flags=0, beat=0.0, bpm=0.0):
    header = struct.pack("<QIIddHH", start, rate, flags, beat, bpm, 4, 4)
    return message(b"AUDI", header + np.repeat(samples, 2).astype("<f4").tobytes())


def converse(port, data):
    """Send, and read until the analyzer closes the link."""
    with socket.create_connection(("127.0.0.1", port), 30) as link, suppress(ConnectionError):
        link.sendall(data)
        link.shutdown(socket.SHUT_WR)
        while link.recv(4096):
            pass


def test_nonsense_gets_a_line_and_the_analyzer_goes_on(live, address):
    process = live("--plugin", "--beats")
    wait_for(address.exists)
    assert os.name != "posix" or address.stat().st_mode & 0o077 == 0
    port, _, secret = address.read_bytes().split()
    port, greeting = int(port), hello(secret)
    cases = [
        (b"GET / HTTP/1.1\r\n\r\n", "it sent 'GET ' where"),
        (b"\x1b[2J\xff\xfe\n\n", r"it sent '\x1b[2J' where"),
        (b"HE", "in the middle of its greeting"),
        (message(b"HELO", b"\1"), "too few"),
        (struct.pack("<4sI", b"HELO", 2**32 - 1), "4294967295 bytes is too long"),
        (hello(secret, version=2), "version 2 of the link"),
        (hello(b"0" * 32), "does not know the secret"),
        (hello(secret, name=b"a/b\n"), r"its name, 'a/b\n'"),
        (greeting + struct.pack("<4sI", b"AUDI", 10**6), "1000000 bytes is too long"),
        (greeting + greeting, "it sent 'HELO' where"),
        (greeting + message(b"AUDI", bytes(41)), "not whole stereo frames"),
        (greeting + audio(rate=0), "sample rate"),
        (greeting + audio(start=2**63), "no host can have reached"),
        (greeting + audio(start=50) + audio(start=10), "goes back"),
    ]
    for data, complaint in cases:
        converse(port, data)
        assert "refused a connection" in process.expect(complaint)
    assert sum("refused" in line for line in process.err) == len(cases)

    # Impossible tempi and samples cost nothing but the host's beats, and lost audio is reported.
    sound, odd = piece(["A:min"], bar_s=0.7), (np.nan, np.inf, -1.0, 1e300)
    oddities = b"".join(audio([np.nan], n, flags=1, beat=value, bpm=value) for n, value in enumerate(odd))
    converse(port, greeting + oddities + audio(sound, start=22054))
    process.expect("skipped 1.00 s")
    process.expect('"A:min')
    if os.name == "posix":
        assert process.finish(signal.SIGINT) == 0
        assert not address.exists()


@pytest.mark.parametrize("options", [(), ("--foresee",)])
def test_the_window_gets_the_next_chord_and_the_outputs_only_if_asked(live, address, options):
    process = live("--plugin", "--vocabulary", "majmin", *options)
    wait_for(address.exists)
    port, _, secret = address.read_bytes().split()
    sound, shown = piece(CHORDS * 5), set()
    with socket.create_connection(("127.0.0.1", int(port)), 30) as link, link.makefile("rb") as replies:

        def reply():
            return replies.read(struct.unpack("<4sI", replies.read(8))[1])

        reply()
        link.sendall(hello(secret))
        for start in range(0, len(sound), 2205):
            link.sendall(audio(sound[start : start + 2205], start, flags=1, beat=start / 22050 * 2 % 4, bpm=120))
            while struct.unpack_from("<Q", body := reply())[0] <= start:
                pass
            chord, _, _, following, _ = body[23:].decode().split("\n")
            if start > len(sound) * 0.6:
                shown.add((chord, following))
    assert shown >= {("C", "Am?"), ("Am", "F?"), ("F", "G?"), ("G", "C?")}
    process.expect("input-lost")
    assert {event["type"] for event in process.events} == {"chord", "key", *(("next", "beat") if options else ())}


def test_mistakes_get_one_line(live):
    live("--plugin", "bass")
    assert_one_line(run("live", "--plugin", "Bass"), "another", "--plugin NAME")
    assert_one_line(run("live", "--plugin", "../bass"), "letters, digits")
    assert_one_line(run("live", "--plugin", "--device", "x"), "give one of them")
    assert_one_line(run("live", "--plugin", "--channels", "3"), "2 channel(s)")


def test_the_duration_passes_with_no_plugin():
    assert run("live", "--plugin", "--duration", "0.2", "--no-osc").returncode == 0
