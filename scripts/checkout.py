"""What `run` and `test` do on every system: install whatever is missing, into .venv, and then start.

Old Pythons must be able to read this file, so that they can be told that they are too old.
"""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

CHECKOUT = Path(__file__).resolve().parents[1]
VENV = CHECKOUT / ".venv"
PROGRAMS = VENV / ("Scripts" if sys.platform == "win32" else "bin")
PYTHON = str(PROGRAMS / "python")
PLUGIN_PACKAGES = ("dpf-source", "libgl-dev", "libx11-dev")  # to build it
_PROGRESS = re.compile(r"(?:Collecting|Downloading|Installing collected|rtharmony:) ")
_USES_SOUND_DEVICES = {"live", "devices", "bench", "--play", "--output-device"}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def debian_packages(*packages: str) -> bool:
    """Install those that are missing, and return whether that worked. Other systems are left to their owners."""
    if not shutil.which("apt-get"):
        return True
    query = ["dpkg-query", "--show", "--showformat", "${Status}"]
    missing = [p for p in packages if b"ok installed" not in subprocess.run([*query, p], capture_output=True).stdout]
    if not missing:
        return True
    as_root = [] if os.geteuid() == 0 else ["sudo"]
    say(f"Installing Debian packages{' through sudo' if as_root else ''}: {' '.join(missing)}")
    apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=600"]
    steps = ["update"], ["install", "--yes", "--no-install-recommends", *missing]
    try:
        return all(subprocess.run([*apt, *step], stdout=sys.stderr).returncode == 0 for step in steps)
    except FileNotFoundError:  # there is no sudo
        return False


def pip_install(*arguments: str) -> None:
    """Show the lines that tell of progress, and all of them if it fails."""
    command = [PYTHON, "-m", "pip", "install", "--verbose", "--disable-pip-version-check", *arguments]
    lines = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace") as pip:
        for line in pip.stdout or ():
            lines.append(line)
            if _PROGRESS.match(line.strip()):
                say(f"  {line.strip().partition(' (from ')[0][:100]}")
    if pip.returncode:
        sys.exit("".join(lines) + "The installation failed; the reason is above")


def make_venv() -> None:
    if not find_spec("ensurepip") or not Path(sysconfig.get_path("include"), "Python.h").exists():
        debian_packages("python3-venv", "python3-dev")
    if not shutil.which("pip", path=PROGRAMS) and subprocess.run([sys.executable, "-m", "venv", VENV]).returncode:
        sys.exit(f"Cannot make {VENV}; the reason is above")


def build(*pip_options: str) -> None:
    """Install the project, and again only when the build's inputs have changed."""
    inputs = [CHECKOUT / "pyproject.toml", CHECKOUT / "setup.py", *sorted(CHECKOUT.glob("ext/*/*"))]
    stamp, state = VENV / "built", hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()
    if stamp.exists() and stamp.read_text() == state:
        return
    say("Building rtharmony into .venv")
    make_venv()
    pip_install(*pip_options, "--editable", str(CHECKOUT))
    stamp.write_text(state)


def project() -> dict[str, Any]:
    import tomllib

    return tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]


def requirements(extra: str) -> list[str]:
    """Return the packages of an extra. Asking pip for the extra itself would build the project again."""
    found = []
    for requirement in project()["optional-dependencies"][extra]:
        if own := re.fullmatch(r"rtharmony\[(.+)]", requirement):
            found += [package for name in own[1].split(",") for package in requirements(name)]
        else:
            found.append(requirement)
    return found


def install_test_programs() -> bool:
    return debian_packages(*PLUGIN_PACKAGES, *(CHECKOUT / ".ci" / "packages").read_text().split())


def build_plugin() -> bool:
    """Its packages must be there already. The tests would build it too, but later."""
    command = [sys.executable, str(CHECKOUT / "plugin" / "build.py"), "--no-install", "--dpf", "/usr/share/dpf"]
    return subprocess.run(command).returncode == 0


def install_test_libraries() -> None:
    stamp, packages = VENV / "test-packages", requirements("test") + requirements("lint")
    everything = project()["dependencies"] + packages
    if not stamp.exists() or stamp.read_text() != str(everything):
        say(f"Installing into .venv: {', '.join(packages)}")
        pip_install("--no-compile", *everything)
        stamp.write_text(str(everything))


def become(*command: str) -> NoReturn:
    if sys.platform != "win32":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Windows cannot replace a process; Ctrl-C reaches the child too
    sys.exit(subprocess.run(command).returncode)


def run(arguments: list[str]) -> NoReturn:
    """With no command, listen; with no input to listen to either, show the demo."""
    rtharmony = str(PROGRAMS / "rtharmony")
    is_unnamed = not arguments or (arguments[0].startswith("-") and arguments[0] not in ("-h", "--help", "--version"))
    command = ["live", *arguments] if is_unnamed else arguments
    build()
    if _USES_SOUND_DEVICES & {word.partition("=")[0] for word in command} and not debian_packages("libportaudio2"):
        say("Going on without PortAudio")
    if not arguments and subprocess.run([rtharmony, "devices"], stdout=subprocess.DEVNULL).returncode:
        say(f'Showing the demo instead; to hear it too: "{CHECKOUT / "run"}" demo --play')
        command = ["demo"]
    become(rtharmony, *command)


def test(arguments: list[str]) -> NoReturn:
    if not install_test_programs():
        say("Going on; tests that need a missing program will say so")
    build()
    install_test_libraries()
    os.chdir(CHECKOUT)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # containers set it, and each test's child would compile all again
    become(PYTHON, "-m", "pytest", *arguments)


def prepare(arguments: list[str]) -> None:
    """For CI: apt, pip and the compiler work side by side."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor() as pool:

        def programs_and_plugin() -> tuple[bool, bool]:
            debian_packages(*PLUGIN_PACKAGES)  # first, so that it compiles while the large packages are fetched
            plugin = pool.submit(build_plugin)
            return install_test_programs(), plugin.result()

        system = pool.submit(programs_and_plugin)
        make_venv()
        libraries = pool.submit(install_test_libraries)
        build("--no-deps")
        has_programs, has_plugin = system.result()
    libraries.result()
    if not has_programs:
        sys.exit("The programs that the tests need could not be installed")
    if not has_plugin:
        sys.exit(1)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("rtharmony needs Python 3.11 or later; install one, or name it in the variable PYTHON")
    try:
        {"run": run, "test": test, "prepare": prepare}[sys.argv[1]](sys.argv[2:])
    except KeyboardInterrupt:
        sys.exit(130)
