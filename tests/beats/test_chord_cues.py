import numpy as np
import pytest

from rtharmony.beats import chord_cues, hmm, offline
from rtharmony.beats.onsets import frame_time


@pytest.mark.parametrize("first", range(4))
def test_chords_place_the_bar_lines_of_even_beats(first):
    frames = 10 + 28 * np.arange(40)
    evidence = np.zeros((frames[-1] + 5, hmm.OUTPUTS), np.float16)
    evidence[:, hmm.BEAT], evidence[:, hmm.DOWNBEAT], evidence[:, hmm.PULSE] = -6, -1, 6
    evidence[:, hmm.COMPOUND], evidence[frames, hmm.BEAT] = -6, 5
    changes_s = [frame_time(frame) + 0.06 for frame in frames[first::4]]
    beats = offline.find(evidence, np.ones(len(evidence)), None, changes_s)
    assert [beat.position for beat in beats] == [(n - first) % 4 + 1 for n in range(40)]


@pytest.mark.parametrize(
    ("meter", "period", "chord_frames", "compound", "wanted"),
    [
        (3, 36, 54, 0, 18),  # two quick bars in each
        (3, 36, 108, 0, 36),
        (3, 24, 36, 0, 24),  # twice that is too fast to count
        (4, 54, 54, 1, 18),  # a quick bar in each dotted beat
        (4, 54, 108, 1, 54),
        (4, 54, 54, 0, 54),  # a hymn
    ],
)
def test_only_a_quick_waltz_is_counted_again(meter, period, chord_frames, compound, wanted):
    path = [(n * period, hmm.PLACES.index((n % meter + 1, meter))) for n in range(36)]
    changes_s = [frame_time(frame) for frame in range(0, 36 * period, chord_frames)]
    counted = chord_cues.count_waltzes(path, changes_s, np.full(36 * period, compound))
    in_three = [(frame, hmm.PLACES.index((n % 3 + 1, 3))) for n, frame in enumerate(range(0, 35 * period + 1, 18))]
    assert counted == (path if wanted == period else in_three)
