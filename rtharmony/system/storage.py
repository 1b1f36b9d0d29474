"""Writing files so that a crash never leaves half of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import HarmonyError


def is_special(path: Path) -> bool:
    """Whether this is a device or a named pipe, which is written to and never replaced."""
    return path.is_char_device() or path.is_fifo()


def prepare_folder(folder: Path) -> None:
    """Make the folder if need be, or say why files cannot be written in it."""
    try:
        for part in (folder, *folder.parents):
            if part.exists() and not part.is_dir():
                raise HarmonyError(f"{part} exists and is a file, not a folder; choose another place for the results")
        folder.mkdir(parents=True, exist_ok=True)
        (probe := folder / f".{os.getpid()}.part").touch()
        probe.unlink()
    except OSError as error:
        raise HarmonyError(
            f"cannot write in the folder {folder.absolute()} ({error.strerror}); choose another place for the results"
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` if the block succeeds."""
    if is_special(path):
        yield path
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{os.getpid()}.part{path.suffix}")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        if error.filename in (None, str(temporary)):
            error.filename, error.filename2 = str(path), None  # the user has never heard of the temporary one
        raise
    finally:
        temporary.unlink(missing_ok=True)
