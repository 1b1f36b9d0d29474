import pytest

from rtharmony.inputs.formats.timeline import Timeline

FRAME_S = 0.02


def run(start_s, count):
    return [start_s + n * FRAME_S for n in range(count)]


@pytest.mark.parametrize(
    ("stamps", "may_restart", "seconds"),
    [
        (run(3, 50), False, 4),
        (run(0, 50) + run(21, 50), False, 22),
        (run(0, 50) + run(21, 50), True, 2),
        (run(0, 50) + run(0.5, 50), False, 1.5),
        (run(0, 100) + run(0, 100), False, 4),
        ([*run(0, 50), 9, *run(1.02, 49)], False, 2),
        (run(0, 50) + run(1e9, 50), False, 2),
        ([None] * 50, False, 1),
    ],
    ids=["late", "a gap", "a splice", "an overlap", "joined", "one wrong stamp", "a broken clock", "no stamps"],
)
def test_the_length_that_stamps_give(stamps, may_restart, seconds):
    timeline = Timeline(0, may_restart)
    steps = [timeline.place(stamp, FRAME_S, after) for stamp, after in zip(stamps, [*stamps[1:], None], strict=True)]
    assert sum(step.silence_s + FRAME_S for step in steps if not step.drop) == pytest.approx(seconds, abs=0.05)
