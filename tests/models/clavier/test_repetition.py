import numpy as np
import pytest

from rtharmony.models.clavier.repetition import favour_repeats
from rtharmony.models.clavier.settings import Repeats
from rtharmony.models.clavier.step_scorer import CHORDS, Posteriors, ScoredStep

VERSE = [0, 7, 5, 2, 9, 4, 10, 3]  # the roots of major chords, of two seconds each


def scored(time, root, minor):
    qualities, triads = np.zeros((13, 12)), np.zeros(CHORDS)
    qualities[:2, root] = triads[[root, 12 + root]] = 1 - minor, minor
    return ScoredStep(time, Posteriors(qualities, triads, np.eye(12)[root], np.zeros((2, 12))), [])


@pytest.mark.parametrize("bar", [2, 10, 18])
@pytest.mark.parametrize(("minor", "stays_minor"), [(0.6, False), (0.99, True)])
def test_repeats_settle_a_doubt_but_leave_a_clear_change(bar, minor, stays_minor):
    steps = [scored(n / 2, VERSE[n // 4 % 8], minor if n // 4 == bar else 0.01) for n in range(96)]
    favour_repeats(steps, Repeats())
    expected = [VERSE[n // 4 % 8] + (12 if stays_minor and n // 4 == bar else 0) for n in range(96)]
    assert [step.posteriors.triads.argmax() for step in steps] == expected
    assert [step.posteriors.qualities.sum() for step in steps] == pytest.approx([1] * 96)
