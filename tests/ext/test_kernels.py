import os

import pytest
from support import parse, run


@pytest.mark.parametrize("instructions", ["baseline", "avx2"])
def test_every_instruction_set_gives_the_same_events(song, instructions):
    widest = parse(run("analyze", song, "--format", "jsonl").stdout)
    capped = parse(run("analyze", song, "--format", "jsonl", env=os.environ | {"RTHARMONY_SIMD": instructions}).stdout)
    assert len(widest) > 4
    assert capped == [event | {"confidence": pytest.approx(event["confidence"], abs=0.002)} for event in widest]
