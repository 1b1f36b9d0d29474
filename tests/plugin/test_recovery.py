"""The analyzer comes and goes while the host plays. The host checks that every block comes out whole."""

import os
import signal
import socket
import struct
from pathlib import Path

import pytest
from support import piece, wait_for

CHORDS = {"A:min": {57, 60, 64, 69}, "G:maj": {55, 62, 67, 71}}
AUDIO = {label: piece([label], 48000) for label in CHORDS}


def started(folder):
    """Return the ids of the analyzers that the plug-in has started."""
    return [int(word) for word in (folder / "ids").read_text().split()] if (folder / "ids").exists() else []


def is_gone(process_id):
    return not Path(f"/proc/{process_id}").exists()


def hears(host, label):
    host.loop = AUDIO[label]
    wait_for(lambda: host.held == CHORDS[label])


def logged(capfd, text):
    seen = []
    wait_for(lambda: seen.append(capfd.readouterr().err) or text in "".join(seen))


def test_an_analyzer_in_a_terminal_is_killed_restarted_and_frozen(clap, analyzer, capfd):
    live, host = analyzer(), clap()
    with host.looping(AUDIO["A:min"]):
        hears(host, "A:min")
        live.finish(signal.SIGKILL)
        wait_for(lambda: not host.held)
        live = analyzer()
        hears(host, "G:maj")

        live.child.send_signal(signal.SIGSTOP)
        logged(capfd, "stopped answering")
        wait_for(lambda: not host.held)
        live.child.send_signal(signal.SIGCONT)
        hears(host, "A:min")
        live.expect('"A:min')


def test_the_plugin_keeps_an_analyzer_of_its_own_until_the_user_starts_one(clap, analyzer, folder):
    host = clap(starts=True)
    with host.looping(AUDIO["A:min"]):
        hears(host, "A:min")
        for blow, label in ((signal.SIGKILL, "G:maj"), (signal.SIGSTOP, "A:min")):
            os.kill(victim := started(folder)[-1], blow)
            hears(host, label)
            assert is_gone(victim)
        live = analyzer()
        live.expect('"A:min')
        wait_for(lambda: all(map(is_gone, started(folder))))
        live.finish(signal.SIGINT)
        hears(host, "G:maj")
    host.close()
    assert all(map(is_gone, started(folder)))
    assert not list(folder.glob("*.own"))


def test_own_analyzers_take_their_set_up_by_name(clap, folder, receiver):
    (folder / "plugin-bass.toml").write_text(f'version = 1\nosc = ["{receiver.target}"]\n')
    clap(starts=True)  # with no audio, as when a host scans its plug-ins
    for label, address in (("A:min", "/rtharmony/Bass/chord/label"), ("G:maj", "/rtharmony/Bass-2/chord/label")):
        clap("Bass", starts=True).render(AUDIO[label])
        wait_for(lambda: any(found.startswith(label) for found in receiver.values(address)))  # noqa: B023
    assert len(started(folder)) == 2


def test_it_says_why_the_analyzer_does_not_start(clap, folder, capfd):
    (folder / "plugin.toml").write_text("version = 1\nlatencey = 100\n")
    clap(starts=True).render(AUDIO["A:min"])
    logged(capfd, "latencey")


def test_it_says_what_to_install(clap, folder, capfd, monkeypatch):
    if any(Path(place, "rtharmony").exists() for place in ("/usr/local/bin", "/opt/homebrew/bin")):
        pytest.skip("rtharmony is installed for the whole system")
    (folder / "command.txt").unlink()
    for name in ("PATH", "HOME"):
        monkeypatch.setenv(name, str(folder / "nothing"))
    clap(starts=True).render(AUDIO["A:min"])
    logged(capfd, "pipx install")


def greeting(version=1, secret=b"a"):
    return struct.pack("<4sII", b"HELO", 36, version) + secret * 32


@pytest.mark.parametrize(
    ("sent", "complaint"),
    [
        (greeting(secret=b"x"), ""),
        (b"SSH-2.0-OpenSSH\r\n", ""),
        (greeting(version=2), "version 2 of the link"),
        (greeting() + struct.pack("<4sI", b"HARM", 2**32 - 1), "too long"),
        (greeting() + struct.pack("<4sI", b"HARM", 1) + b"?", "makes no sense"),
    ],
)
def test_the_plugin_leaves_what_is_no_analyzer_of_its_version(clap, folder, capfd, sent, complaint):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        (folder / "plugin.address").write_text(f"{server.getsockname()[1]} {'a' * 32} {'b' * 32}\n")
        clap().render(AUDIO["A:min"])
        with server.accept()[0] as link:
            link.settimeout(30)
            link.sendall(sent)
            if complaint:
                logged(capfd, complaint)
            else:
                assert link.recv(1) == b""
