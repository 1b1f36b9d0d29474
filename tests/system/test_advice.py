import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from rtharmony.system import advice


def test_advice_works_where_the_environment_is_not_on_the_path(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", sys.base_prefix if sys.platform == "win32" else str(tmp_path))  # for Python's DLL
    said = subprocess.run(advice.command("--version"), shell=True, capture_output=True, text=True, check=True)
    assert said.stdout.startswith("rtharmony ")
    assert sys.executable in advice.pip_install("matplotlib")


@pytest.mark.skipif(sys.platform == "win32", reason="quotes as a POSIX shell does")
def test_the_short_name_is_used_only_for_this_installation(monkeypatch, tmp_path):
    scripts, other = tmp_path / "my scripts", tmp_path / "other"
    for folder in (scripts, other):
        folder.mkdir()
        (folder / "rtharmony").touch(0o755)
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(scripts))
    monkeypatch.setenv("PATH", f"{scripts}{os.pathsep}{other}")
    assert advice.command("analyze", "my song.mp3") == "rtharmony analyze 'my song.mp3'"
    monkeypatch.setenv("PATH", f"{other}{os.pathsep}{scripts}")
    assert advice.command("demo") == f"'{scripts}/rtharmony' demo"


def test_no_message_names_a_bare_command():
    sources = Path(advice.__file__).parents[1].rglob("*.py")
    lines = (
        line for source in sources for line in source.read_text("utf-8").splitlines() if not line.startswith('"""')
    )
    assert not [line for line in lines if re.search(r'".*`(pip|rtharmony) ', line)]
