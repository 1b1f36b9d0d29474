"""The plug-in is built once, and only if it has changed. Each test has a folder of its own for the link."""

import gc
import subprocess
import sys
from pathlib import Path

import pytest
from clap_host import START_ANALYZER, ClapHost
from support import require, wait_for

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def bundles():
    if sys.platform != "linux":
        pytest.skip("these hosts are set up for Linux")
    import fcntl

    require("c++", "/usr/share/dpf/utils/generate-ttl.sh")
    with open(CHECKOUT / "plugin" / "build.py") as script:
        fcntl.flock(script, fcntl.LOCK_EX)  # against other test workers
        subprocess.run([sys.executable, script.name, "--no-install", "--dpf", "/usr/share/dpf"], check=True)
    return CHECKOUT / "build" / "plugin" / "bundles"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An analyzer that the plug-in starts here sends no OSC, unless a test writes another set-up."""
    monkeypatch.setenv("RTHARMONY_PLUGIN_DIR", str(link := tmp_path / "link"))
    link.mkdir()
    (command := link / "rtharmony").write_text(
        f'#!/bin/sh\necho $$ >> "{link}/ids"\nexec "{sys.executable}" -m rtharmony "$@"\n'
    )
    command.chmod(0o755)
    (link / "command.txt").write_text(str(command))
    for stem in ("plugin", "plugin-piano", "plugin-___a_b"):
        (link / f"{stem}.toml").write_text("no-osc = true\n")
    return link


@pytest.fixture
def analyzer(live, folder):
    """Start `live --plugin`, and wait until a plug-in can find it."""

    def start(*arguments, name=""):
        address = folder / f"plugin{name and '-'}{name}.address"
        address.unlink(missing_ok=True)
        process = live("--plugin", *[name] * bool(name), *arguments)
        wait_for(address.exists)
        return process

    return start


@pytest.fixture
def clap(bundles):
    """Make instances in our own host. They start no analyzer unless asked to."""
    made = []

    def make(name="", starts=False, **options):
        made.append(host := ClapHost(bundles / "rtharmony.clap", **options))
        host.set(START_ANALYZER, starts)
        if name:
            host.rename(name)
        return host

    yield make
    for host in made:
        host.close()


@pytest.fixture
def vst3(bundles):
    """Make instances in pedalboard, which start no analyzer. Only the garbage collector removes one."""
    require("pedalboard")
    import pedalboard

    yield lambda: pedalboard.load_plugin(str(bundles / "rtharmony.vst3"), {"start_analyzer": False})
    gc.collect()
