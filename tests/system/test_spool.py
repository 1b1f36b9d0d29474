import tempfile
import tracemalloc

import numpy as np
import pytest
from support import analyse, piece

from rtharmony import Analyzer, HarmonyError
from rtharmony.models.stage import offline
from rtharmony.system import spool
from rtharmony.system.spool import Spool

SONG = ["C:maj", "A:min7", "F:maj7", "G:7", "N", "E:min"] * 4


@pytest.mark.parametrize("seed", range(10))
def test_rows_come_back_as_they_were_written(monkeypatch, seed):
    monkeypatch.setattr(spool, "MOST_IN_MEMORY", 50 * 2**seed)
    rng = np.random.default_rng(seed)
    table, expected = Spool(6, np.int16), np.zeros((400, 6), np.int16)
    for _ in range(50):
        first, rows = int(rng.integers(380)), rng.integers(1000, size=(rng.integers(1, 20), 2, 3))
        table.write(first, rows)
        expected[first : first + len(rows)] = rows.reshape(-1, 6)
        part = slice(*rng.integers(450, size=2).tolist())
        assert np.array_equal(table.read(part), expected[: len(table)][part])


@pytest.mark.parametrize("vocabulary", ["full", "extended"])
def test_an_analysis_through_temporary_files_and_short_stretches_is_the_same(monkeypatch, vocabulary):
    expected = analyse(piece(SONG), offline=True, vocabulary=vocabulary)
    monkeypatch.setattr(spool, "MOST_IN_MEMORY", 1000)
    monkeypatch.setattr(offline, "_STRETCH", 13)
    assert analyse(piece(SONG), offline=True, vocabulary=vocabulary) == expected
    assert len(expected) > 15


def test_a_temporary_folder_that_fails_is_one_clear_error(monkeypatch, tmp_path):
    monkeypatch.setattr(spool, "MOST_IN_MEMORY", 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(HarmonyError, match="set TMPDIR"):
        analyse(piece(SONG), offline=True)


def test_half_an_hour_offline_takes_little_memory():
    analyzer, minute = Analyzer(8000, offline=True, beats=True), piece(SONG[:4] * 15, 8000)
    tracemalloc.start()
    try:
        for _ in range(30):
            analyzer.process(minute)
        assert len(analyzer.flush()) > 1000
        assert tracemalloc.get_traced_memory()[1] < 28e6
    finally:
        tracemalloc.stop()
