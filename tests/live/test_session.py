import threading
import time

import numpy as np
import pytest
from support import CHORDS, labels, piece

from rtharmony import Analyzer, ChordEvent
from rtharmony._ext.capture.ring import Ring
from rtharmony.inputs.device import RingSource
from rtharmony.inputs.source import Chunk
from rtharmony.live.audio_listener import AudioListener
from rtharmony.live.session import Session
from rtharmony.outputs.base import Meters, Output, Status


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
