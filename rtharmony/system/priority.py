"""Asking the system to run the live path ahead of other programs."""

import ctypes
import gc
import os
import sys
import threading
from contextlib import suppress

_REAL_TIME_PRIORITY = 3  # below the sound servers: PulseAudio has 5, and JACK 10
_NICENESS = -10
_SWITCH_S = 1e-3 if sys.platform == "win32" else 1e-4  # Windows cannot time a shorter wait
_WINDOWS_HIGH_PRIORITY, _MACOS_USER_INTERACTIVE = 0x80, 0x21
_WINDOWS_POWER_THROTTLING = 4
_WINDOWS_THROTTLES = (0x1, 0x1 | 0x4)  # of speed; and from Windows 11 of timers too, which older ones refuse


def ask_for_real_time() -> str:
    """Return what was granted: "real-time", "high" or "normal".

    Call it before starting any thread. All must share it, or one that holds the GIL could be kept waiting.
    """
    if sys.platform == "win32":
        ctypes.windll.winmm.timeBeginPeriod(1)  # or every wait is rounded up to 15.6 ms
        kernel = ctypes.windll.kernel32
        process = ctypes.c_void_p(kernel.GetCurrentProcess())
        for throttles in _WINDOWS_THROTTLES:  # which set in when our window is hidden behind the DAW's
            all_off = (ctypes.c_uint32 * 3)(1, throttles, 0)  # the version, which ones we decide, and which are on
            kernel.SetProcessInformation(process, _WINDOWS_POWER_THROTTLING, all_off, ctypes.sizeof(all_off))
        return "high" if kernel.SetPriorityClass(process, _WINDOWS_HIGH_PRIORITY) else "normal"
    if sys.platform == "darwin":
        return "high" if _raise_macos_threads() else "normal"
    if os.sched_getscheduler(0) in (os.SCHED_RR, os.SCHED_FIFO):  # the user has chosen, with chrt
        return "real-time"
    if os.getpriority(os.PRIO_PROCESS, 0) > 0:  # or with nice
        return "normal"
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(_REAL_TIME_PRIORITY))
        return "real-time"
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, min(_NICENESS, os.getpriority(os.PRIO_PROCESS, 0)))
        return "high"
    return "normal"


def shorten_pauses() -> None:
    """Keep Python itself from holding the live loop up. Call it once everything is loaded."""
    sys.setswitchinterval(_SWITCH_S)  # a thread that is drawing would otherwise keep the GIL for 5 ms
    gc.freeze()  # spares later collections the walk through every imported module


def _raise_macos_threads() -> bool:
    """A new thread does not inherit its maker's class, and only a thread itself can set its own."""
    set_class, profiler = ctypes.CDLL(None).pthread_set_qos_class_self_np, threading.getprofile()

    def on_first_call(*_: object) -> None:
        sys.setprofile(profiler)
        set_class(_MACOS_USER_INTERACTIVE, 0)

    if set_class(_MACOS_USER_INTERACTIVE, 0):
        return False
    threading.setprofile(on_first_call)  # Python's one hook into the start of every thread
    return True
