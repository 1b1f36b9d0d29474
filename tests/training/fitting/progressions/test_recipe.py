import numpy as np
import pytest
from support import write_midi

from rtharmony._ext.form.network import PredictionNetwork
from rtharmony.form.prediction.cues import Cues
from rtharmony.models import store
from rtharmony.training.corpora import bars, chroma
from rtharmony.training.corpora.sections import parse
from rtharmony.training.fitting.progressions import examples, recipe

torch = pytest.importorskip("torch")

VERSE, CHORUS = "A, verse, | C:maj | A:min | F:maj G:7 | C:maj | x2", "B, chorus, | F:maj | G:5 | x4"
CHART = f"# metre: 4/4\n# tonic: C\n0\t{VERSE}\n16\t{CHORUS}\n32\t{VERSE}\n48\t{CHORUS}\n64\tend\n"


def test_the_recipe_makes_a_file_like_the_shipped_one(tmp_path):
    for folder in (f"{bars.FOLDER}/0001", f"{chroma.FOLDER}/0001", "pop909-cl"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / bars.FOLDER / "0001/salami_chords.txt").write_text(CHART)
    np.savetxt(tmp_path / chroma.FOLDER / "0001/bothchroma.csv", np.ones((1400, 26)), "%d", ",")
    write_midi(tmp_path / "pop909-cl/1.mid", [(60, 64, 67)] * 8)
    (tmp_path / "pop909-cl/1.chords.lab").write_text("0 1.5 N\n1.5 3.5 C:maj\n3.5 5.5 G:maj\n5.5 8 C:maj\n")
    made, shipped = recipe.make(tmp_path, 30, 0), store.shipped("progressions").arrays
    assert {name: array.shape for name, array in made.items()} == {n: a.shape for n, a in shipped.items() if a.ndim}
    assert all(np.isfinite(array).all() for array in made.values())


def test_training_and_inference_run_the_same_network():
    from rtharmony.training.fitting.progressions import net, trainer

    cues, chords, _ = examples.of_score(examples.Score.of_billboard(parse("1", CHART)), np.random.default_rng(0))
    assert set(chords) == {0, 5, 7, 21}
    layers = trainer.chord_layers(cues)
    with torch.no_grad():
        reading = net.Reading(layers, Cues._make(map(trainer.tensor, cues)))
        of_chords, of_waits = reading.chord_logits().softmax(1), reading.wait_logits(torch.tensor(chords)).softmax(1)
    network = PredictionNetwork({name: weights.detach().numpy() for name, weights in layers.weights.items()})
    for moment, chord in enumerate(chords):
        network.read(Cues._make(column[moment:] for column in cues))
        np.testing.assert_allclose(network.chord_chances(), of_chords[moment], rtol=1e-4)
        np.testing.assert_allclose(network.wait_chances(chord), of_waits[moment], rtol=1e-4)
