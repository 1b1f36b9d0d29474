import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's scheduler")

ASK = """
import os, threading
from rtharmony.system.priority import ask_for_real_time
{before}
print(ask_for_real_time())
threading.Thread(target=lambda: print(os.sched_getscheduler(0) == os.SCHED_RR, os.nice(0) < 0)).start()
"""
UNPRIVILEGED = """
import resource
for limit in (resource.RLIMIT_RTPRIO, resource.RLIMIT_NICE):
    resource.setrlimit(limit, (0, 0))
if os.geteuid() == 0:
    os.setuid(65534)
"""


def ask(before=""):
    return subprocess.run(
        [sys.executable, "-c", ASK.format(before=before)], capture_output=True, text=True
    ).stdout.split()


def test_later_threads_have_what_was_granted():
    granted, is_real_time, is_high = ask()
    assert granted == ("real-time" if is_real_time == "True" else "high" if is_high == "True" else "normal")


@pytest.mark.parametrize("before", [UNPRIVILEGED, "os.nice(25)"])
def test_nothing_changes_where_it_is_refused_or_the_user_has_asked_for_less(before):
    assert ask(before)[:2] == ["normal", "False"]


AS_MACOS = """
import ctypes, sys, threading, types
from rtharmony.system.priority import ask_for_real_time
classes = threading.local()
def set_class(qos, offset):
    classes.qos = qos
    return 0
sys.platform, ctypes.CDLL = "darwin", lambda name: types.SimpleNamespace(pthread_set_qos_class_self_np=set_class)
def report(depth):
    print(hex(classes.qos), sys.getprofile())
    if depth:
        threading.Thread(target=report, args=(depth - 1,)).start()
print(ask_for_real_time())
report(2)
"""


def test_on_macos_every_thread_sets_its_own_class_and_is_left_with_no_profiler():
    printed = subprocess.run([sys.executable, "-c", AS_MACOS], capture_output=True, text=True).stdout
    assert printed.splitlines() == ["high", *["0x21 None"] * 3]
