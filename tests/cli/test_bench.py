"""That the benchmark measures; how fast the machine is, is no test's business."""

import json

import pytest
from matplotlib.image import imread
from support import assert_one_line, run

STAGES = ["device_buffer", "resampler", "window_and_hop", "traceback_lag", "compute", "send"]


def test_json_and_plot(tmp_path):
    summary = json.loads(run("bench", "--duration", 3, "--format", "json", "--plot", tmp_path / "b.png").stdout)
    assert list(summary["budget_ms"]) == STAGES
    assert sum(summary["budget_ms"][stage] for stage in STAGES[1:4]) == pytest.approx(196.6, abs=0.1)
    assert summary["chords_recognised"] == summary["chords_played"] == 3
    for figure in ("block_compute_ms", "callback_to_packet_ms", "onset_to_packet_ms"):
        assert 0 < summary[figure]["p50"] <= summary[figure]["p99"] <= summary[figure]["worst"]
    beats = summary["beats"]
    assert beats["heard"] == beats["played"] >= 2
    assert beats["bpm_heard"] == pytest.approx(beats["bpm_played"], rel=0.01)
    assert 0 < beats["spread_ms"] <= 2 * beats["worst_ms"]
    assert imread(tmp_path / "b.png").std() > 0.05


def test_loopback_through_a_sound_server(pulse):
    text = run("bench", "--loopback", "--duration", 3).stdout
    assert "3 of 3 chords were recognised" in text
    assert "beats arrived" in text


def test_a_device_needs_loopback():
    assert_one_line(run("bench", "--device", "x"), "--loopback")
