"""Keeping the C allocator from handing memory back between steps."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_MOST_KEPT, _LARGEST_ON_THE_HEAP = 1 << 30, 1 << 25  # bytes; glibc allows no more for the second


def keep_freed_memory() -> None:
    """Each step frees its tensors. glibc would return their pages, and the next step would fault them in again.

    That takes a third of the chord network's time. The setting holds for the whole process.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, _MOST_KEPT)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_ON_THE_HEAP)
