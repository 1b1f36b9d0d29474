"""Files made by the ffmpeg program, and what it and we hear in them."""

import os
import subprocess
import threading
from contextlib import suppress

import numpy as np
import pytest
from support import require

from rtharmony.inputs.audio_file import AudioFile


def ffmpeg(*arguments):
    require("ffmpeg")
    command = ["ffmpeg", "-v", "error", "-nostdin", "-y", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout


def picture(seconds):
    return "-f", "lavfi", "-i", f"color=s=16x16:r=25:d={seconds}"


def read(path):
    """Return the samples as floats, and their rate."""
    with AudioFile(path) as file:
        blocks = [block / 2**15 if block.dtype == np.int16 else block.copy() for block in file]
    return np.concatenate(blocks), file.sample_rate


def seconds_of(path):
    samples, rate = read(path)
    return len(samples) / rate


def piped(path, data, step=1 << 16):
    """Make a named pipe that will give `data`, so many bytes at a time."""

    def write():
        with suppress(BrokenPipeError), open(path, "wb", buffering=0) as pipe:
            for start in range(0, len(data), step):
                pipe.write(data[start : start + step])

    if not hasattr(os, "mkfifo"):
        pytest.skip("this system has no named pipes among its files")
    os.mkfifo(path)
    threading.Thread(target=write, daemon=True).start()
    return path
