"""What a Windows console must be asked for, and a terminal elsewhere does anyway."""

import atexit
import ctypes
import msvcrt
import signal
import sys
import threading

assert sys.platform == "win32"

_VIRTUAL_TERMINAL = 0x4  # the mode that reads ANSI sequences
_WINDOW_CLOSED = 2
_PARTING_S = 4.5  # Windows waits five seconds

_kernel = ctypes.windll.kernel32
_finished = threading.Event()


def enable_ansi_sequences() -> None:
    """Without them, the display has sixteen colours and draws slowly."""
    console, mode = ctypes.c_void_p(msvcrt.get_osfhandle(1)), ctypes.c_ulong()
    if _kernel.GetConsoleMode(console, ctypes.byref(mode)):
        _kernel.SetConsoleMode(console, mode.value | _VIRTUAL_TERMINAL)


def interrupt_on_close() -> None:
    """Make closing the window act as Ctrl-C does. Otherwise it leaves no time to release MIDI notes."""
    _kernel.SetConsoleCtrlHandler(_handle, True)
    atexit.register(_finish)


@ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)
def _handle(event: int) -> bool:
    """Windows calls this in a thread of its own, and after a close ends the process as soon as it returns."""
    if event != _WINDOW_CLOSED:
        return False
    signal.raise_signal(signal.SIGINT)
    _finished.wait(_PARTING_S)
    return True


def _finish() -> None:
    _finished.set()
    _kernel.SetConsoleCtrlHandler(_handle, False)
