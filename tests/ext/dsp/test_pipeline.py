import json
import os
import platform
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from support import piece, require

from rtharmony import Analyzer, HarmonyError
from rtharmony._ext.dsp.bands import Whitener
from rtharmony._ext.dsp.pipeline import Chain
from rtharmony.features.engine import BATCH, ChromaEngine
from rtharmony.inputs import synth

RATE = 44100
COUNT_EACH_BLOCK = """
import ctypes, json, sys
import numpy as np
from rtharmony import Analyzer

counter = memoryview(ctypes.c_long.in_dll(ctypes.CDLL(None), "allocations")).cast("B").cast("l")
audio, counts = np.load(sys.argv[1]), {}
for name, (length, options) in json.loads(sys.argv[2]).items():
    analyzer, counts[name] = Analyzer(44100, **options), {"steady": [], "deciding": []}
    for start in range(0, len(audio) - length, length):
        block = audio[start : start + length]
        counter[0] = 0
        events = analyzer.process(block)
        count = counter[0]
        if start > 4 * 44100:  # by then a pinned key is decided, which makes no event
            counts[name]["deciding" if events else "steady"].append(count)
print(json.dumps(counts))
"""


glibc_only = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="counts through glibc's allocator")


def allocations(tmp_path, audio, cases):
    """Return, for each case of a block's length and options, the counts of the steady blocks and of the deciding."""
    require("cc")
    counter, source = tmp_path / "counter.so", Path(__file__).with_name("count_allocations.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", counter, source], check=True)
    np.save(tmp_path / "audio.npy", audio)
    environment = os.environ | {"LD_PRELOAD": str(counter), "PYTHONMALLOC": "malloc", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", COUNT_EACH_BLOCK, tmp_path / "audio.npy", json.dumps(cases)]
    return json.loads(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)


@glibc_only
@pytest.mark.parametrize(("dtype", "channels"), [("float32", 1), ("int16", 2)])
def test_a_steady_hop_allocates_nothing(tmp_path, dtype, channels):
    mono = piece(["C:maj", "A:min7", "F:maj", "G:7", "N", "N", "N", "D:maj"] * 3, RATE)
    audio = mono if channels == 1 else np.c_[mono, np.roll(mono, 40)] * 20000
    cases = {
        "small blocks": (256, {}),
        "hops": (2160, {}),
        "several hops": (10000, {}),
        "extended, pinned and late": (1024, {"vocabulary": "extended", "key": "C major", "latency_ms": 500}),
    }
    found = allocations(tmp_path, audio.astype(dtype), cases)
    for name in cases:
        assert len(found[name]["steady"]) > 50
        assert not any(found[name]["steady"]), name
        assert min(found[name]["deciding"]) > 0  # so the counter does count


@glibc_only
def test_beats_and_foresight_allocate_for_each_beat_and_not_for_each_hop(tmp_path):
    beats, audio = 24, piece(["C:maj", "A:min", "F:maj", "G:maj", "C:maj", "A:min"], RATE, 3.0)
    audio += np.resize(synth.drums(beats + 1, 80, RATE), len(audio))
    cases = {"beats": (2160, {"beats": True}), "form": (2160, {"foresee": True, "sections": True})}
    found = allocations(tmp_path, audio, cases)
    for name, most_in_a_beat in (("beats", 2), ("form", 5)):  # of its 15 hops
        assert len(found[name]["deciding"]) > beats / 2
        assert np.count_nonzero(found[name]["steady"]) <= most_in_a_beat * beats, name


def test_another_thread_runs_during_a_hop():
    """Python never takes the GIL from this thread, so the other one runs only if the analyzer lets go of it."""
    analyzer, block = Analyzer(RATE), np.zeros(2 * RATE, np.float32)
    analyzer.process(block)
    asked, has_run, usual_s = threading.Event(), [], sys.getswitchinterval()
    other = threading.Thread(target=lambda: has_run.append(asked.wait()))
    sys.setswitchinterval(1000)
    try:
        other.start()
        asked.set()
        assert any(analyzer.process(block) == [] and has_run for _ in range(5000))
    finally:
        sys.setswitchinterval(usual_s)
        other.join()


def test_a_second_thread_in_one_analyzer_is_refused():
    analyzer, block, errors = Analyzer(RATE), np.zeros(2 * RATE, np.float32), []

    def analyse():
        try:
            for _ in range(5000):
                if errors:
                    return
                analyzer.process(block)
        except HarmonyError as error:
            errors.append(str(error))

    (other := threading.Thread(target=analyse)).start()
    analyse()
    other.join()
    assert "one thread at a time" in errors[0]


def test_analyzers_on_two_threads_share_nothing():
    songs = [piece(chords * 8, RATE) for chords in (["C:maj", "A:min"], ["Eb:maj", "Bb:7", "F:min"])]
    found = [[], []]

    def analyse(audio, events):
        analyzer = Analyzer(RATE, beats=True)
        for start in range(0, len(audio), 4096):
            events += analyzer.process(audio[start : start + 4096])

    threads = [threading.Thread(target=analyse, args=job) for job in zip(songs, found, strict=True)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    for audio, events in zip(songs, found, strict=True):
        analyse(audio, alone := [])
        assert events == alone != []


def test_an_array_of_any_layout_gives_the_same_events():
    audio = np.repeat(piece(["C:maj", "E:min", "F:maj"], RATE)[:, None], 2, axis=1)
    misaligned = np.frombuffer(b"." + audio.tobytes(), np.float32, offset=1).reshape(audio.shape)

    def events(samples):
        analyzer = Analyzer(RATE)
        return [event for start in range(0, len(samples), 999) for event in analyzer.process(samples[start:][:999])]

    for other in (np.asfortranarray(audio), audio.astype(">f4"), audio.astype("f8"), misaligned, np.ma.array(audio)):
        assert events(other) == events(audio) != []


def test_parts_that_are_too_short_are_refused():
    engine = ChromaEngine(RATE)
    short = Whitener(engine.rows.pitch[: BATCH - 1])
    with pytest.raises(ValueError, match=f"room for {BATCH} frames"):
        engine.pipeline(short)
    with pytest.raises(ValueError, match=f"not {BATCH}"):
        Chain(short).advance(BATCH)
