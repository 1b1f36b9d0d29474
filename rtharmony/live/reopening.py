"""Trying a lost or absent device again, at growing pauses, until it is there."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from ..errors import HarmonyError
from ..inputs.source import POLL_S
from .listener import Listener

LONGEST_RETRY_S = 2.0
_LAST_ATTEMPT_S = 1.0  # how long an attempt that is under way may take to finish, once it is no longer wanted


def wait_for(listener: Listener, is_wanted: Callable[[], bool]) -> bool:
    """Return True once the input is open again, or False as soon as it is no longer wanted."""

    def attempt() -> bool:
        try:
            listener.reopen()
        except HarmonyError:
            return False
        return True

    time.sleep(POLL_S)
    return keep_trying(attempt, is_wanted, listener.may_freeze)


def keep_trying(attempt: Callable[[], bool], is_wanted: Callable[[], bool], may_freeze: bool) -> bool:
    """Return whether an attempt succeeded while that was wanted, or raise what one raised."""
    if not may_freeze:
        return _try_here(attempt, is_wanted)
    outcome: Future[bool] = Future()
    given_up = threading.Event()

    def try_aside() -> None:
        try:
            outcome.set_result(_try_here(attempt, lambda: not given_up.is_set()))
        except Exception as error:  # it is the caller's to handle
            outcome.set_exception(error)

    thread = threading.Thread(target=try_aside, daemon=True)  # Ctrl-C must work while an attempt is stuck
    thread.start()
    while thread.is_alive():
        if not is_wanted():
            given_up.set()
            thread.join(_LAST_ATTEMPT_S)
            return False
        thread.join(POLL_S)
    return outcome.result()


def _try_here(attempt: Callable[[], bool], is_wanted: Callable[[], bool]) -> bool:
    pause_s, due = POLL_S, time.perf_counter()
    while is_wanted():
        if time.perf_counter() >= due:
            if attempt():
                return True
            pause_s = min(2 * pause_s, LONGEST_RETRY_S)
            due = time.perf_counter() + pause_s
        time.sleep(POLL_S)
    return False
