import json
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from grooves import RATE, band, beats_of
from support import analyse, assert_one_line, run

from rtharmony import Analyzer, HarmonyError
from rtharmony.models import store

RELEASED = Path(__file__).parents[1] / "released" / "2"


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize(("bpm_range", "wanted"), [((40, 75), 52), ((70, 140), 104), ((150, 240), 208)])
def test_a_range_settles_the_level(bpm_range, wanted, offline):
    beats = beats_of(analyse(band(104, 8), bpm_range=bpm_range, offline=offline))
    assert np.diff([beat.time for beat in beats[-6:]]) == pytest.approx(60 / wanted, abs=0.03)


@pytest.mark.parametrize("bad", [(120, 80), (10, 90), (90, 300), (90,), 120, "80-160", ("80", "90"), (np.nan, 90)])
def test_a_bad_range_is_quoted(bad):
    with pytest.raises(HarmonyError, match=re.escape(f"not {bad!r}")):
        Analyzer(RATE, bpm_range=bad)


def test_a_tempo_and_a_range_exclude_each_other():
    with pytest.raises(HarmonyError, match="not both"):
        Analyzer(RATE, bpm=100, bpm_range=(80, 160))


@pytest.mark.parametrize("offline", [False, True])
def test_a_network_of_format_2_opens_whole(offline):
    beats = beats_of(analyse(band(110, 8), beat_model=RELEASED / "beats.npz", offline=offline))[-16:-4]
    counts = np.array([beat.time for beat in beats]) * 110 / 60
    assert counts == pytest.approx(round(counts[0]) + np.arange(12), abs=0.07)
    assert [beat.position for beat in beats] == [round(count) % 4 + 1 for count in counts]


def test_the_given_network_is_the_one_that_listens(tmp_path):
    arrays = store.load(RELEASED / "beats.npz").arrays
    store.save(tmp_path / "deaf.npz", "beats", arrays | {"live.bias": arrays["live.bias"] - 100})
    assert not beats_of(analyse(band(110, 4), beat_model=tmp_path / "deaf.npz"))


def test_another_kind_of_file_or_a_damaged_one_is_refused(tmp_path):
    store.save(tmp_path / "empty.npz", "beats", {})
    for path, words in (RELEASED / "stage.npz", "--model"), (tmp_path / "empty.npz", "damaged"), ("x", "cannot open"):
        with pytest.raises(HarmonyError, match=words):
            Analyzer(RATE, beat_model=path)


def test_the_flags(tmp_path):
    soundfile.write(song := tmp_path / "a.wav", band(104, 6), RATE)
    result = run("analyze", song, "--format", "jsonl", "--bpm-range", "150-240", "--beat-model", RELEASED / "beats.npz")
    tempi = [event["bpm"] for event in map(json.loads, result.stdout.splitlines()) if event["type"] == "beat"]
    assert tempi[-1] == pytest.approx(208, rel=0.02)
    assert_one_line(run("analyze", song, "--bpm-range", "fast"), "80-160")
