import numpy as np
import pytest

from rtharmony import HarmonyError
from rtharmony.form.network import Inputs, predict
from rtharmony.models import store
from rtharmony.training.corpora import bars, chroma
from rtharmony.training.corpora.sections import Section, parse, read_sectioned_songs
from rtharmony.training.fitting.form import examples, recipe

torch = pytest.importorskip("torch")

CHART = """# title: {title}
# artist: {artist}
# metre: 4/4
# tonic: C

0.0\tsilence
1.0\tA, intro, | C:maj | x2, (guitar)
5.0\tB, verse, | C:maj | A:min | F:maj G:7 | C:maj |, (voice
13.0\t| C:maj | A:min | (2/4) F:maj |
18.0\tC, pre-chorus, | D:min | G:maj |
22.0\tD, chorus, | F:maj | G:maj | x2
# tonic: D
30.0\tB', verse, | D:maj | B:min | G:maj A:7 | D:maj |, voice)
38.0\tE, coda, | D:maj | N |
42.0\tend
"""


@pytest.fixture
def data(tmp_path):
    rng = np.random.default_rng(0)
    for number, title, artist in (
        ("0001", "a", "x"),
        ("0002", "a", "x"),
        ("0003", "b", "The Beatles"),
        ("0004", "c", "y"),
    ):
        for folder in (bars.FOLDER, chroma.FOLDER):
            (tmp_path / folder / number).mkdir(parents=True)
        (tmp_path / bars.FOLDER / number / "salami_chords.txt").write_text(CHART.format(title=title, artist=artist))
        np.savetxt(tmp_path / chroma.FOLDER / number / "bothchroma.csv", rng.random((920, 26)), "%.2f", ",")
    return tmp_path


def test_a_chart_gives_sections_bars_keys_and_leads():
    song = parse("1", CHART)
    names = ["intro", "verse", "", "chorus", "verse", "outro"]
    assert song.sections == list(map(Section, "ABCDBE", names))
    assert [sum(bar.section == n for bar in song.bars) for n in range(6)] == [2, 7, 2, 4, 4, 2]
    assert [(bar.start, bar.end) for bar in song.bars[7:9]] == [(15, 17), (17, 18)]
    assert [(song.bars[n].tonic, song.bars[n].lead) for n in (0, 7, 15, 19)] == [
        (0, "guitar"),
        (0, "voice"),
        (2, "voice"),
        (2, ""),
    ]


def test_the_beatles_and_second_copies_are_left_out(data):
    assert [song.number for song in read_sectioned_songs(data)] == ["0001", "0004"]
    with pytest.raises(HarmonyError, match="salami_chords"):
        read_sectioned_songs(data / "nowhere")


def test_the_recipe_makes_a_file_like_the_shipped_one(data):
    made, shipped = recipe.make(data, 3, 0), store.shipped("form").arrays
    assert {name: array.shape for name, array in made.items()} == {n: a.shape for n, a in shipped.items() if a.ndim}


def test_fitting_learns_and_runs_alike_without_pytorch(data):
    from rtharmony.training.fitting.form.trainer import fit

    song = read_sectioned_songs(data)[0]
    recording = examples.Recording.of(song, chroma.read_chroma(chroma.chroma_path(data, song.number)))
    example = examples.of_bars(recording, np.random.default_rng(1))
    network = fit("bars", iter(lambda: example, None), 40, 0)
    inputs = Inputs(example.items, example.pairs.astype(np.float32))
    said = predict(store.Parameters(data, network.export()), "bars", inputs)
    assert ((said.boundaries > 0) == example.boundaries).all()
    with torch.no_grad():
        boundaries, names, alike = network(*map(torch.from_numpy, inputs))
    for ours, theirs in zip(said, (boundaries, names.log_softmax(dim=1), alike.sigmoid()), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=0.05, rtol=0.01)
