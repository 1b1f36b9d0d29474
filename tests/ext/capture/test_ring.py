import threading

import numpy as np
import pytest

from rtharmony._ext.capture.ring import Ring


def counting(start, frames):
    return (np.arange(start, start + frames, dtype=np.float32)[:, None] * np.float32([1, -1])).copy()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("overrun", [False, True])
def test_two_threads_keep_order_and_the_clock(seed, overrun):
    """Every frame holds its own position, so each must arrive exactly where the clock says."""
    ring, rng, total = Ring(1021, 2), np.random.default_rng(seed), 1_000_000
    position, missed = 0, 0

    def produce():
        written = 0
        while position < total and written < 1 << 24:
            frames = int(rng.integers(1, 400))
            while not overrun and written + frames - position > 1021 and position < total:
                threading.Event().wait(1e-5)
            ring.write(counting(written, frames))
            written += frames

    producer = threading.Thread(target=produce, daemon=True)
    producer.start()
    try:
        while position < total:
            assert producer.is_alive()
            ring.wait(1, 0.01)
            lost, block = ring.read(10**9)
            assert np.array_equal(block, counting(position + lost, len(block)))
            missed += lost
            if overrun and position % 7 == 0:
                threading.Event().wait(1e-3)
            if position + lost + len(block) >= total:
                overflows = ring.overflows
            position += lost + len(block)
    finally:
        position = total
        producer.join()
    assert (missed > 0, overflows > 0) == (overrun, overrun)


def test_a_late_reader_skips_to_the_newest_audio():
    ring = Ring(100, 2)
    ring.write(counting(0, 90))
    lost, block = ring.read(20)
    assert lost == 70
    assert np.array_equal(block, counting(70, 20))


def test_an_overflow_is_counted_and_leaves_nothing_stale():
    ring = Ring(100, 2)
    for start in range(0, 300, 60):
        ring.write(counting(start, 60))
    first, stale = ring.read(100)
    ring.write(counting(300, 10))
    second, block = ring.read(100)
    assert (ring.overflows, first + second, len(stale)) == (1, 300, 0)
    assert np.array_equal(block, counting(300, 10))
