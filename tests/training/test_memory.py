import platform
import subprocess
import sys

import pytest

STEPS = """
import resource, sys
from rtharmony.training.memory import keep_freed_memory

def step():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    tensors = [b"x" * (1 << 20) for _ in range(100)]
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

if sys.argv[1:]:
    keep_freed_memory()
print([step() for _ in range(3)][-1])
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="other allocators are left as they are")
def test_a_step_reuses_the_pages_of_the_one_before():
    def page_faults(*arguments):
        return int(subprocess.check_output([sys.executable, "-c", STEPS, *arguments]))

    assert 10 * page_faults("keep") < page_faults()
