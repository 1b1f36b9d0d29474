import numpy as np
import pytest

from rtharmony.beats import bars


def counted(lengths, blurred=()):
    """Return the places found from clear evidence of bars of these lengths, which is reversed at some beats."""
    logits = np.array([5.0 if beat == 0 else -5 for length in lengths for beat in range(length)])
    logits[list(blurred)] *= -1
    model = bars.BarHmm(bars.OFFLINE)
    return model.count(model.scores(logits, 0 * logits, None))


def written(lengths):
    return [(position + 1, length) for length in lengths for position in range(length)]


@pytest.mark.parametrize("lengths", [[4] * 6 + [odd] + [4] * 6 for odd in (2, 3, 5)] + [[4] * 8 + [3] * 12, [7] * 6])
def test_clear_bars_are_written_as_they_are(lengths):
    assert counted(lengths) == written(lengths)


def test_no_bar_is_longer_than_seven():
    assert max(length for _, length in counted([7] * 6 + [8] + [7] * 6)) == 7


def test_one_misleading_bar_makes_no_odd_one():
    assert counted([4] * 12, blurred=[20, 22]) == written([4] * 12)


def test_a_pickup_and_an_unfinished_bar_keep_the_metre():
    assert counted([1, *[4] * 6, 2], blurred=[0]) == written([4] * 8)[3:-2]
