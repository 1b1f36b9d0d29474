import numpy as np
import pytest
from support import CHORDS, piece, write_midi

from rtharmony import HarmonyError, analyze_frames


def test_the_arrays_line_up_with_the_music():
    found = analyze_frames(piece(CHORDS * 3), sample_rate=22050)
    assert {len(array) for array in found[:5]} == {int(12 / (540 / 11025))}
    assert found.times[0] == 0
    assert found.chords.sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert found.keys.sum(axis=1) == pytest.approx(1, abs=1e-4)
    middles = np.searchsorted(found.times, np.arange(12) + 0.5)
    assert [found.chord_labels[column] for column in found.chords[middles].argmax(axis=1)] == CHORDS * 3
    assert found.key_labels[found.keys.mean(axis=0).argmax()] == "C major"
    assert set(np.argsort(found.chroma[middles[1]])[-3:]) == {9, 0, 4}
    f_major = found.chords[:, found.chord_labels.index("F:maj")] > 0.5
    assert found.times[f_major.argmax()] == pytest.approx(2, abs=0.15)


def test_a_part_keeps_the_clock(song):
    found = analyze_frames(song, start_s=1, duration_s=1)
    assert (found.times[0], found.chord_labels[found.chords.mean(axis=0).argmax()]) == (1, "A:min")


def test_what_has_no_such_arrays_is_refused(song, tmp_path):
    for source, options, words in [
        (write_midi(tmp_path / "a.mid", [(60, 64, 67)]), {}, "no hops"),
        (song, {"model": "rocher"}, "use stage"),
        (song, {"duration_s": 0.01}, "shorter than one hop"),
    ]:
        with pytest.raises(HarmonyError, match=words):
            analyze_frames(source, **options)
