import logging
import subprocess

import pytest

from rtharmony.cli import main


@pytest.fixture
def here(capsys, monkeypatch, tmp_path):
    """Run a command in this process and in `tmp_path`, which saves starting Python."""
    log = logging.getLogger("rtharmony")
    for name in ("handlers", "propagate", "level"):
        monkeypatch.setattr(log, name, getattr(log, name))
    monkeypatch.setattr("rtharmony.cli.destinations._stdout_is_empty_file", lambda: False)  # pytest's capture is one
    monkeypatch.setattr(
        "rtharmony.system.priority.ask_for_real_time", lambda: "normal"
    )  # every later test would keep it
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    return run
