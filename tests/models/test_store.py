import numpy as np
import pytest
from support import CHORDS, analyse, labels, piece

from rtharmony import Analyzer, HarmonyError
from rtharmony.models import store

STAGE = store.SHIPPED / "stage.npz"


def test_a_model_runs_from_its_path():
    assert STAGE.stat().st_size < 2_000_000
    assert labels(analyse(piece(), model=STAGE)) == CHORDS


@pytest.mark.parametrize("seed", range(12))
def test_damage_is_reported(tmp_path, seed):
    data, rng = bytearray(STAGE.read_bytes()), np.random.default_rng(seed)
    if seed % 2:
        data[rng.integers(1000, len(data) - 3000)] ^= 0x10
    else:
        del data[rng.integers(len(data)) if seed else 0 :]
    (path := tmp_path / "model.npz").write_bytes(data)
    with pytest.raises(HarmonyError, match="damaged"):
        Analyzer(44100, model=path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": np.array(store.FORMAT_VERSION + 1)}, "upgrade rtharmony"),
        ({"kind": np.array("future")}, "unknown kind"),
        ({"kind": np.array("beats")}, "a beat network"),
        ({"lstm1.weight": np.zeros((5, 256))}, "lstm1.weight"),
        ({"notes.bias": np.full(64, np.nan)}, "finite"),
        ({"trigram": np.array([{"a": "pickle"}])}, "damaged"),
    ],
)
def test_wrong_contents_are_named(tmp_path, change, words):
    np.savez(path := tmp_path / "model.npz", **store.load(STAGE).arrays | change)
    with pytest.raises(HarmonyError, match=words):
        Analyzer(44100, model=path)
