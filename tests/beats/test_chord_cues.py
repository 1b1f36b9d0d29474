import numpy as np
import pytest

from rtharmony.beats import chord_cues, hmm, offline
from rtharmony.beats.chord_cues import Change
from rtharmony.beats.live import LiveBeats
from rtharmony.beats.onsets import frame_time

FRAMES = 10 + 28 * np.arange(60)


def even_beats():
    logits = np.full(FRAMES[-1] + 5, -6)
    logits[FRAMES] = 5
    return hmm.plain_evidence(logits), np.ones(len(logits), np.float32)


@pytest.mark.parametrize("meter", [3, 4, 5, 7])
@pytest.mark.parametrize("first", range(3))
def test_chords_place_the_bar_lines_of_even_beats(first, meter):
    evidence, levels = even_beats()
    times = frame_time(FRAMES[first::meter]) + 0.06
    changes = [Change(time, n % 12, time + 0.2) for n, time in enumerate(times)]
    live = LiveBeats(7, 0, None)
    live.expect(changes)
    wanted = [((n - first) % meter + 1, meter) for n in range(60)]
    assert [beat[1:3] for beat in offline.find(offline.packed(evidence), levels, None, changes)] == wanted
    assert [beat[1:3] for beat in live.push(evidence, levels)[-12:]] == wanted[-12:]


def test_a_pushed_chord_belongs_to_the_next_beat():
    changes = [Change(1.5, 0), Change(3.3, 7), Change(9, 2)]
    assert chord_cues.roots_on_beats(np.arange(5.0), changes).tolist() == [-1, -1, -1, 0, 7, 7]


def test_repeats_of_a_passage_share_their_evidence_and_a_held_chord_does_not():
    verse, values = np.repeat([0, 9, 5, 7, 4, 2, 5, 11, 3, 8], 4), np.zeros(140)
    values[[20, 70]] = 6
    pooled = chord_cues.pooled(values, np.r_[-1, verse, np.full(60, 1), verse])
    assert {beat: value for beat, value in enumerate(pooled) if value} == {20: 3, 70: 6, 120: 3}
