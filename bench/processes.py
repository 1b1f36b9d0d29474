"""Child processes for the benchmarks, on Linux: their cost, a browser, and a virtual microphone."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

COMMAND = [sys.executable, "-m", "rtharmony"]


def status_mb(pid: int | str, field: str) -> float:
    """Read VmRSS (memory now) or VmHWM (its peak); 0 for a process that has ended."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith(field)), 0)


def cpu_s(pid: int) -> float:
    """Return the CPU time so far of a process's living threads, by the scheduler's exact count."""
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def usage_of(command: list[str]) -> tuple[float, float]:
    """Run a command; return its CPU seconds and peak megabytes. getrusage's peak would include this process's."""
    before, peak = os.times(), 0.0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        while child.poll() is None:
            peak = max(peak, status_mb(child.pid, "VmHWM"))
            time.sleep(0.005)
    if child.returncode:
        raise SystemExit(f"{command} failed")
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system, peak


@contextmanager
def running(command: list[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, **options) as child:
        try:
            yield child
        finally:
            child.terminate()


@contextmanager
def browser(url: str) -> Iterator[None]:
    """Show a page in a headless Chromium."""
    if not (chromium := shutil.which("chromium")):
        raise SystemExit("this needs chromium on the PATH")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync remote-debugging-port=0" + " no-sandbox" * (os.geteuid() == 0)
    with TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [chromium, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={profile}", url]
        with running(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            yield


@contextmanager
def virtual_microphone() -> Iterator[None]:
    """Within this, the default input hears the default output, both on a private PulseAudio server."""
    with TemporaryDirectory() as folder:
        os.environ["PULSE_SERVER"] = f"unix:{folder}/native"
        modules = f"native-protocol-unix socket={folder}/native auth-anonymous=1", "null-sink rate=48000 norewinds=1"
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--disable-shm", *(f"--load=module-{m}" for m in modules)]
        with running(command, env=os.environ | {"HOME": folder, "XDG_RUNTIME_DIR": folder}, stderr=subprocess.DEVNULL):
            deadline = time.perf_counter() + 10
            while b".monitor" not in subprocess.run(["pactl", "info"], capture_output=True).stdout:
                if time.perf_counter() > deadline:
                    raise SystemExit("PulseAudio did not start")
                time.sleep(0.05)
            yield
