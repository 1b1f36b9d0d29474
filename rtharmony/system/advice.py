"""Advice that works as given: commands as they must be typed on this machine, and the word that was meant."""

import os
import shlex
import shutil
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

_NEAR_ENOUGH = 0.75  # of difflib's similarity; one slip in a word of four letters


def command(*arguments: object) -> str:
    """Return the line that runs this installation, which after `./run` is not on the PATH."""
    import sysconfig

    script = shutil.which("rtharmony", path=sysconfig.get_path("scripts"))
    started_as = sys.argv[0] if Path(sys.argv[0]).stem == "rtharmony" else None
    if _finds("rtharmony", script) or _finds("rtharmony", started_as):
        return _line("rtharmony", *arguments)
    return _line(script, *arguments) if script else _line(sys.executable, "-m", "rtharmony", *arguments)


def pip_install(package: str) -> str:
    """Return the line that installs a package where this Python will find it."""
    if find_spec("pip"):
        return _line(sys.executable, "-m", "pip", "install", package)
    if shutil.which("uv"):
        return _line("uv", "pip", "install", "--python", sys.executable, package)
    return f"{_line(sys.executable, '-m', 'ensurepip')} && {_line(sys.executable, '-m', 'pip', 'install', package)}"


def apt_install(package: str) -> str:
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    return f"apt-get install {package}" if is_root else f"sudo apt-get install {package}"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that `word` begins or nearly is, whatever the case."""
    from difflib import get_close_matches

    word, folded = word.casefold(), {choice.casefold(): choice for choice in choices}
    begun = [choice for choice in folded if choice.startswith(word)]
    matches = begun if len(begun) == 1 else get_close_matches(word, folded, 1, _NEAR_ENOUGH)
    return folded[matches[0]] if matches else None


def _finds(name: str, path: str | None) -> bool:
    """Whether the shell would take `name` for the program at `path`."""
    found = shutil.which(name)
    return bool(found and path and Path(found).resolve() == Path(path).resolve())


def _line(*words: object) -> str:
    if os.name == "nt":
        from subprocess import list2cmdline

        return list2cmdline(map(str, words))
    return shlex.join(map(str, words))
