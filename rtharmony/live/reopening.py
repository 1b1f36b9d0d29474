"""Trying a lost input again, at growing pauses, until it is back."""

import threading
import time
from collections.abc import Callable

from ..errors import HarmonyError
from ..inputs.source import POLL_S
from .listener import Listener

LONGEST_RETRY_S = 2.0


def wait_for(listener: Listener, is_wanted: Callable[[], bool]) -> bool:
    """Return True once the input is open again, or False as soon as it is no longer wanted."""
    if not listener.may_freeze:
        return _keep_trying(listener, is_wanted)
    back, given_up = threading.Event(), threading.Event()

    def try_aside() -> None:
        if _keep_trying(listener, lambda: not given_up.is_set()):
            back.set()

    threading.Thread(target=try_aside, daemon=True).start()  # Ctrl-C must work while an attempt is stuck
    while not back.wait(POLL_S):
        if not is_wanted():
            given_up.set()
            return False
    return True


def _keep_trying(listener: Listener, is_wanted: Callable[[], bool]) -> bool:
    pause_s, tried_at = POLL_S, time.perf_counter()
    while is_wanted():
        if time.perf_counter() - tried_at >= pause_s:
            try:
                listener.reopen()
            except HarmonyError:
                pause_s, tried_at = min(2 * pause_s, LONGEST_RETRY_S), time.perf_counter()
            else:
                return True
        time.sleep(POLL_S)
    return False
