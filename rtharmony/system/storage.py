"""Writing files so that a crash never leaves half of one."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import HarmonyError

_MOST_LINKS = 40  # as Linux follows
_LONGEST_SUFFIX = 16


def is_special(path: Path) -> bool:
    """Whether this is a device or a named pipe, which is written to and never replaced."""
    try:
        return path.is_char_device() or path.is_fifo()
    except OSError:  # the name is too long, say, which writing will report
        return False


def descriptor_named(path: Path) -> int | None:
    """Return the open descriptor that a path such as /dev/fd/3 or /dev/stderr stands for.

    To open such a path anew would empty a file that the shell had opened for appending.
    """
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder, last = os.path.realpath(os.path.dirname(name)), os.path.basename(name)
        if folder in ("/dev/fd", f"/proc/{os.getpid()}/fd") and last.isdecimal():
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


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
    """Yield a temporary path that takes the place of `path` if the block succeeds, with its mode and owner."""
    if is_special(path):
        yield path
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{os.getpid()}.part{path.suffix[:_LONGEST_SUFFIX]}")
    try:
        temporary.unlink(missing_ok=True)
        if old := os.stat(path) if os.path.isfile(path) else None:
            if not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            temporary.touch(0o600)  # a private file's successor is never open to others
        yield temporary
        if old:
            _inherit(temporary, old)
        temporary.replace(path)
    except OSError as error:
        if error.filename in (None, str(temporary)):
            error.filename, error.filename2 = str(path), None  # the user has never heard of the temporary one
        raise
    finally:
        temporary.unlink(missing_ok=True)


def _inherit(path: Path, old: os.stat_result) -> None:
    """Only root can give a file away, and some file systems have no modes."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(old.st_mode))


def remove_leftovers(folder: Path, process_id: int) -> None:
    """Remove what `replacing` was writing when its process was killed."""
    with suppress(OSError):
        for path in folder.glob(f".{process_id}.part*"):
            path.unlink()
