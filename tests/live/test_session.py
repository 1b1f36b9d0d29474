import gc
import os
import threading
import time
import weakref

import numpy as np
import pytest
from support import CHORDS, labels, piece, wait_for

from rtharmony import Analyzer, ChordEvent
from rtharmony._ext.capture.ring import Ring
from rtharmony.inputs.device import RingSource
from rtharmony.inputs.formats.pcm import Layout
from rtharmony.inputs.formats.stream import Stream
from rtharmony.inputs.pipe import PipeSource
from rtharmony.inputs.source import Chunk
from rtharmony.live import fanout
from rtharmony.live.audio_listener import AudioListener
from rtharmony.live.session import Session
from rtharmony.outputs.base import Audio, Meters, Output, Status


class Script:
    """A source that hands out prepared chunks at once."""

    name, sample_rate, glitches = "a script", 22050, 0

    def __init__(self, *chunks):
        self._chunks = list(chunks)

    def read(self, wanted):
        if not self._chunks:
            raise EOFError
        return self._chunks.pop(0)


class Notebook(Output):
    name, lossless, closed = "a notebook", True, False

    def __init__(self, *wants, then=None):
        self.wants, self.messages, self._then = wants or self.wants, [], then

    def handle(self, message):
        self.messages.append(message)
        if self._then:
            self._then()

    def close(self):
        self.closed = True


def run(source, *outputs, duration_s=None):
    return Session(AudioListener(source, Analyzer), outputs, duration_s).run()


def test_a_stuck_or_broken_output_stops_no_other():
    release = threading.Event()
    stuck, broken, good = Notebook(then=release.wait), Notebook(then=lambda: 1 / 0), Notebook(ChordEvent)
    stuck.lossless = False
    errors = run(Script(Chunk(0, piece()[:, None])), stuck, broken, good)
    assert labels(good.messages) == CHORDS
    assert (len(stuck.messages), broken.closed, [type(error) for error in errors]) == (1, True, [ZeroDivisionError])
    release.set()


def test_a_gap_moves_the_clock_and_the_duration_counts_it():
    notebook = Notebook(ChordEvent)
    run(Script(Chunk(0, piece(CHORDS[:1])), Chunk(5, piece(CHORDS[1:]))), notebook, duration_s=7.5)
    assert labels(notebook.messages) == CHORDS[:3]
    assert notebook.messages[-1].time == pytest.approx(7, abs=0.15)


@pytest.mark.parametrize(("gain", "warning"), [(1, ""), (20, "clipping"), (1e-5, "no signal")])
def test_meters_warn(gain, warning):
    notebook = Notebook(Meters)
    run(Script(Chunk(0, np.clip(gain * piece(), -1, 1))), notebook)
    assert notebook.messages[-1].warning == warning


def test_callbacks_that_just_stop_are_a_lost_input():
    source, notebook = RingSource("a ring", Ring(44100, 1), 22050, 0), Notebook(ChordEvent, Status)
    listener = AudioListener(source, Analyzer)

    def callbacks():
        for block in piece(["C:maj"]).reshape(-1, 2205, 1):
            source.ring.write(block)
            time.sleep(0.02)

    threading.Thread(target=callbacks).start()
    Session(listener, [notebook], 1.5).run()
    story = [message.state if isinstance(message, Status) else message.label for message in notebook.messages]
    assert story == ["listening", "C:maj", "N", "input-lost", "stopped"]


def pipe_source(file):
    return PipeSource(Stream(file, "stdin"), Layout(22050, "f32le", 1), None)


@pytest.fixture(params=["file", "pipe"])
def recording(request, tmp_path):
    """Forty seconds of chords on standard input, from `< FILE` or from `cat FILE |`."""
    data = np.tile(piece(), 10).tobytes()
    if request.param == "file":
        (place := tmp_path / "a.raw").write_bytes(data)
    else:
        place, far_end = os.pipe()

        def cat():
            with open(far_end, "wb") as pipe:
                pipe.write(data)

        threading.Thread(target=cat, daemon=True).start()
    with open(place, "rb", buffering=0) as file:
        yield pipe_source(file)


@pytest.mark.parametrize(("kind", "limit", "most"), [(ChordEvent, "QUEUED", 20), (Audio, "QUEUED_BYTES", 1_000_000)])
def test_a_recording_waits_for_an_output_that_stalls(recording, monkeypatch, kind, limit, most):
    monkeypatch.setattr(fanout, f"MOST_{limit}", most)
    release, listener = threading.Event(), AudioListener(recording, Analyzer)
    notebook, read_meanwhile = Notebook(kind, then=release.wait), []
    threading.Timer(0.5, lambda: (read_meanwhile.append(listener.time), release.set())).start()
    assert not Session(listener, [notebook]).run()
    assert read_meanwhile[0] < 10
    if kind is Audio:
        assert sum(len(message.samples) for message in notebook.messages) == 40 * 22050
    else:
        assert labels(notebook.messages) == CHORDS * 10


@pytest.mark.skipif(os.name == "nt", reason="a pipe there holds 4 kB, so the write would wait for ever")
def test_a_pipe_that_comes_in_real_time_is_no_recording():
    ours, theirs = os.pipe()
    with open(ours, "rb", buffering=0) as file, open(theirs, "wb", buffering=0) as recorder:
        source = pipe_source(file)
        recorder.write(bytes(22050))  # a quarter of a second
        wait_for(lambda: len(source.read(1).samples))
        for _ in range(3):
            source.read(1)
        assert not source.is_recording


def test_an_input_that_cannot_wait_fails_the_run_if_lines_are_lost(monkeypatch):
    monkeypatch.setattr(fanout, "MOST_QUEUED", 1)
    notebook = Notebook(ChordEvent, then=lambda: wait_for(lambda: listener.time))
    listener = AudioListener(Script(Chunk(0, piece())), Analyzer)
    assert [str(error) for error in Session(listener, [notebook]).run()] == ["a notebook is incomplete"]


def test_a_key_pin_frees_the_old_analyzer_without_the_cycle_collector():
    listener = AudioListener(Script(Chunk(0, piece())), Analyzer)
    listener.step(fanout.Fanout([]), 10)
    old = [weakref.ref(part) for part in (listener._analyzer, listener._analyzer._model)]
    gc.disable()
    try:
        listener.restart("G")
        assert [part() for part in old] == [None, None]
    finally:
        gc.enable()
