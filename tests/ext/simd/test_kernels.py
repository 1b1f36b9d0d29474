import os
import subprocess
import sys

import numpy as np
import pytest
from support import parse, run

from rtharmony._ext.beats.network import BeatNetwork
from rtharmony._ext.nn.network import Network


@pytest.mark.parametrize("instructions", ["baseline", "avx2"])
def test_every_instruction_set_gives_the_same_events(song, instructions):
    widest = parse(run("analyze", song, "--format", "jsonl").stdout)
    capped = parse(run("analyze", song, "--format", "jsonl", env=os.environ | {"RTHARMONY_SIMD": instructions}).stdout)
    assert len(widest) > 4
    assert capped == [event | {"confidence": pytest.approx(event["confidence"], abs=0.01)} for event in widest]


@pytest.mark.parametrize("instructions", ["baseline", "avx2"])
def test_the_narrower_instruction_sets_pass_the_kernels_tests(instructions):
    tests = [__file__, "tests/features/test_engine.py", "-k", "not instruction_set", "-p", "no:cacheprovider"]
    environment = os.environ | {"RTHARMONY_SIMD": instructions}
    root = os.path.dirname(__file__) + "/../../.."
    result = subprocess.run([sys.executable, "-m", "pytest", *tests], env=environment, cwd=root, capture_output=True)
    assert result.returncode == 0, result.stdout.decode()


def through_one_product(weight, features):
    """Return tanh(tanh(x)) of x = relu(features @ weight), as a network of 8-bit products works it out."""
    width = weight.shape[1]

    def nothing(rows, columns):
        return np.zeros((rows, columns), "f4"), np.zeros(columns, "f4")

    def circular(rows, columns):
        return np.zeros((6, rows, 2, columns), "f4"), np.zeros(columns, "f4")

    gates, open_gates = np.zeros((2 * width, 4 * width), "f4"), np.repeat(np.float32([20, -20, 0, 20]), width)
    gates[:width, 2 * width : 3 * width] = np.eye(width)
    output = np.eye(width + 32, width, dtype="f4"), np.zeros(width, "f4")
    first = (weight, np.zeros(width, "f4")), circular(width, 16), circular(16, width)
    network = Network(*first, (gates, open_gates), circular(width, 16), nothing(32, 64), output, bits=8)
    network.run(features, found := np.zeros((len(features), 12, width), "f4"))
    return found


@pytest.mark.parametrize("inputs", [3, 15, 56, 64, 96, 200])
@pytest.mark.parametrize("kind", ["even", "one sign", "sparse", "normal"])
def test_products_of_bytes_are_close_and_never_overflow(inputs, kind):
    rng = np.random.default_rng(inputs)
    weight = rng.normal(0, 1, (inputs, 48))
    weight = {"even": np.sign(weight), "one sign": 1 + 0 * weight, "sparse": weight**5, "normal": weight}[kind]
    weight = (weight / np.linalg.norm(weight, axis=0)).astype("f4")
    # Each column meets the input that gives it the largest sum, and the smallest.
    features = np.ascontiguousarray(np.vstack([weight.T, -weight.T]).reshape(-1, 12, inputs))
    expected = np.tanh(np.tanh(np.maximum(0, features @ weight)))
    assert through_one_product(weight, features) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("inputs", [1, 7, 80, 401])
@pytest.mark.parametrize("width", [16, 48, 64, 112])
def test_products_of_words_are_close_and_never_overflow(inputs, width):
    rng = np.random.default_rng([inputs, width])
    weight, bias = rng.normal(0, 1, (inputs, width)).astype("f4"), rng.normal(0, 1, width).astype("f4")
    weight[:, 0], weight[:, 1] = 1, 0
    # The largest possible sum, nothing at all, and ordinary values.
    features = np.vstack([50 * np.sign(weight.T[:3]), rng.normal(0, 1, (20, inputs))]).astype("f4")
    network = BeatNetwork((weight, bias), [], (np.eye(width, dtype="f4"), np.zeros(width, "f4")))
    for found, expected in zip(network.run(features), np.maximum(0, features @ weight + bias), strict=True):
        assert found == pytest.approx(expected, abs=0.01 * float(expected.max()))
