import pytest

from rtharmony import HarmonyError
from rtharmony.training.corpora import bars

SONG = """# title: A song
# artist: Nobody
# metre: {metre}
# tonic: A

0.0\tsilence
1.0\tA, verse, | A:min | F:maj G:5 | A:min . . E:7 | (2/4) N | x16, (voice
113.0\tend
"""


def test_bars_beats_and_repeats():
    song = bars.parse(SONG.format(metre="4/4"))
    roots = [[chord and chord.root for chord in measure] for measure in song.measures]
    assert roots == [[9] * 4, [5, 5, 7, 7], [9, 9, 9, 4], [None] * 2] * 16
    assert (song.key.name, song.bpm, song.compound) == ("A minor", 120, False)


def test_two_bars_of_six_eight_make_one_of_four_beats():
    song = bars.parse(SONG.format(metre="6/8"))
    assert song.compound
    assert [chord.root for chord in song.measures[0]] == [9, 9, 5, 7]


def test_the_test_set_and_other_metres_are_left_out(tmp_path):
    for number, text in enumerate(
        [SONG.format(metre="7/4"), SONG.format(metre="4/4").replace("Nobody", "The Beatles")]
    ):
        (folder := tmp_path / bars.FOLDER / str(number)).mkdir(parents=True)
        (folder / "salami_chords.txt").write_text(text)
    with pytest.raises(HarmonyError, match="holds no"):
        bars.read_barred_songs(tmp_path)
