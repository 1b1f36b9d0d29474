"""Run the wheel workflow's test command, as cibuildwheel does: on an installed wheel, in a clean environment.

The wheel takes the extensions that the checkout has already compiled, so run `./test` or `./run` first.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
_SOURCES = ("rtharmony", "ext", "setup.py", "pyproject.toml", "MANIFEST.in", "README.md", "LICENSE")
_PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")


def copy(names: tuple[str, ...], folder: Path) -> Path:
    folder.mkdir()
    for name in names:
        if (CHECKOUT / name).is_dir():
            ignored = shutil.ignore_patterns(".*", "__pycache__", "*.so", "*.pyd")
            shutil.copytree(CHECKOUT / name, folder / name, ignore=ignored)
        else:
            shutil.copy(CHECKOUT / name, folder / name)
    return folder


def build(work: Path) -> Path:
    source = copy(_SOURCES, work / "source")
    wanted = {path.relative_to(source).as_posix() for path in (source / "rtharmony").rglob("*") if path.is_file()}
    environment = os.environ | {"RTHARMONY_COMPILED_IN": str(CHECKOUT)}
    subprocess.run([*_PIP, "wheel", "--no-deps", "--wheel-dir", str(work), str(source)], env=environment, check=True)
    (wheel,) = work.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        if missing := sorted(wanted - set(archive.namelist())):
            sys.exit(f"The wheel lacks {', '.join(missing)}; see package-data in pyproject.toml")
    return wheel


def test(wheel: Path, work: Path) -> int:
    settings = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["tool"]["cibuildwheel"]
    venv.create(work / "venv", symlinks=os.name != "nt")
    python = str(work / "venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    packages = [str(wheel), *settings["test-requires"]]
    subprocess.run([*_PIP, "--python", python, "install", "--no-compile", *packages], check=True)
    program, *arguments = shlex.split(settings["test-command"])
    folder = copy(tuple(settings["test-sources"]), work / "tests")
    return subprocess.run([str(Path(python).with_name(program)), "-q", *arguments], cwd=folder).returncode


if __name__ == "__main__":
    os.environ.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(test(build(Path(temporary)), Path(temporary)))
