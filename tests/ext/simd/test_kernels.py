import os

import numpy as np
import pytest
from support import parse, run

from rtharmony._ext.beats.network import BeatNetwork


@pytest.mark.parametrize("instructions", ["baseline", "avx2"])
def test_every_instruction_set_gives_the_same_events(song, instructions):
    widest = parse(run("analyze", song, "--format", "jsonl").stdout)
    capped = parse(run("analyze", song, "--format", "jsonl", env=os.environ | {"RTHARMONY_SIMD": instructions}).stdout)
    assert len(widest) > 4
    assert capped == [event | {"confidence": pytest.approx(event["confidence"], abs=0.002)} for event in widest]


@pytest.mark.parametrize("inputs", [1, 7, 80, 401])
@pytest.mark.parametrize("width", [16, 48, 64, 112])
def test_integer_products_are_close_and_never_overflow(inputs, width):
    rng = np.random.default_rng([inputs, width])
    weight, bias = rng.normal(0, 1, (inputs, width)).astype("f4"), rng.normal(0, 1, width).astype("f4")
    weight[:, 0], weight[:, 1] = 1, 0
    # The largest possible sum, nothing at all, and ordinary values.
    features = np.vstack([50 * np.sign(weight.T[:3]), rng.normal(0, 1, (20, inputs))]).astype("f4")
    network = BeatNetwork((weight, bias), [], (np.eye(width, dtype="f4"), np.zeros(width, "f4")))
    for found, expected in zip(network.run(features), np.maximum(0, features @ weight + bias), strict=True):
        assert found == pytest.approx(expected, abs=0.01 * float(expected.max()))
