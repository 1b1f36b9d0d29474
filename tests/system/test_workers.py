"""Batches whose processes are stopped. A named pipe as input holds a worker still for as long as a test needs."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import COMMAND, wait_for, write_midi

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds the workers through /proc")


def reader_of(pipe, parent):
    for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
        if any(os.path.realpath(link) == str(pipe) for link in Path(f"/proc/{child}/fd").iterdir()):
            return int(child)
        if grandchild := reader_of(pipe, child):
            return grandchild
    return None


@pytest.fixture
def held(tmp_path):
    """Start a batch of four, and yield it with the worker that waits for its second file."""
    os.mkfifo(pipe := tmp_path / "b.wav")
    keeper, started = os.open(pipe, os.O_RDWR), []
    a, c, d = (write_midi(tmp_path / f"{name}.mid", [(60, 64, 67)]) for name in "acd")

    def start(*options):
        command = [*COMMAND, "analyze", a, pipe, c, d, "--jobs", "2", *options]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        wait_for(lambda: reader_of(pipe, started[0].pid))
        return started[0], reader_of(pipe, started[0].pid)

    yield start
    os.close(keeper)
    started[0].kill()
    started[0].wait()


def test_a_killed_worker_costs_one_line_and_one_file(held):
    process, worker = held("--format", "summary")
    os.kill(worker, signal.SIGKILL)
    rows, errors = process.communicate(timeout=60)
    assert [Path(row.split()[0]).name for row in rows.splitlines()] == ["file", "a.mid", "c.mid", "d.mid"]
    assert (process.returncode, errors.count("\n"), "b.wav: its worker was ended by signal 9" in errors) == (1, 1, True)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_the_workers_end_with_the_batch(held, tmp_path, name):
    process, _ = held("-o", tmp_path / "all.csv")
    process.send_signal(getattr(signal, name))
    assert process.communicate(timeout=60) == ("", "")  # which waits for all that hold the pipes
    assert not (tmp_path / "all.csv").exists()
    if name == "SIGTERM":
        assert (process.returncode, list(tmp_path.glob(".*"))) == (143, [])
