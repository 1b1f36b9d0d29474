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


def test_the_tonic_may_stand_before_the_metre():
    swapped = SONG.replace("# metre: {metre}\n# tonic: A", "# tonic: A\n# metre: {metre}")
    assert swapped != SONG
    assert bars.parse(swapped.format(metre="3/4")) == bars.parse(SONG.format(metre="3/4"))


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


def saved(folder, content):
    (folder / bars.FOLDER / "0001").mkdir(parents=True)
    (folder / bars.FOLDER / "0001" / "salami_chords.txt").write_bytes(content)
    return folder


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-16", "\r\n"), ("cp1252", "\r"), ("utf-8-sig", "\n")])
def test_a_chart_is_read_however_it_was_saved(tmp_path, encoding, line_end):
    text = SONG.format(metre="4/4").replace("Nobody", "Céline")
    assert bars.read_barred_songs(saved(tmp_path, text.replace("\n", line_end).encode(encoding))) == [bars.parse(text)]


def test_an_empty_chart_is_named(tmp_path):
    with pytest.raises(HarmonyError, match=r"0001.salami_chords.txt: not a Billboard chart"):
        bars.read_barred_songs(saved(tmp_path, b""))
