"""From the ring to the packet: native hops, and outputs that take events on the live loop's own thread."""

import threading
import time
from functools import partial

import numpy as np
import pytest
from support import CHORDS, labels, piece

from rtharmony import Analyzer, BeatEvent, ChordEvent, KeyEvent, NextEvent, SectionEvent
from rtharmony._ext.capture.ring import Ring
from rtharmony.inputs import synth
from rtharmony.inputs.device import RingSource
from rtharmony.live.audio_listener import AudioListener
from rtharmony.live.fanout import Fanout
from rtharmony.outputs.base import Audio, Output

RATE = 22050
EVENTS = [ChordEvent.of(None, None, time, time, 1) for time in range(4)]


class Log(Output):
    """Notes each message, with the thread that it came on."""

    name, lossless = "a log", True

    def __init__(self, is_prompt=True, wants=Output.wants):
        self.entries, self.is_prompt, self.wants = [], is_prompt, wants
        self.may_go_on = threading.Event()
        self.may_go_on.set()

    def handle(self, message):
        self.may_go_on.wait()
        self.entries.append((message, threading.current_thread()))

    def handle_at_once(self, event):
        if self.is_prompt:
            self.entries.append((event, threading.current_thread()))
        return self.is_prompt

    @property
    def messages(self):
        return [message for message, _ in self.entries]


def test_a_prompt_output_has_its_events_before_a_stuck_one_is_asked():
    stuck, prompt = Log(is_prompt=False), Log()
    stuck.may_go_on.clear()
    (outputs := Fanout([stuck, prompt])).announce(EVENTS)
    assert prompt.entries == [(event, threading.current_thread()) for event in EVENTS]
    stuck.may_go_on.set()
    outputs.close(lambda: False)
    assert stuck.messages == EVENTS


def test_no_event_overtakes_one_that_is_queued():
    log = Log()
    log.may_go_on.clear()
    (outputs := Fanout([log])).send(EVENTS[0])
    outputs.announce(EVENTS[1:])
    log.may_go_on.set()
    outputs.close(lambda: False)
    assert log.messages == EVENTS


def test_an_output_that_fails_at_once_stops_alone():
    broken, good = Log(), Log()
    broken.handle_at_once = lambda event: 1 / 0
    (outputs := Fanout([broken, good])).announce(EVENTS)
    outputs.close(lambda: False)
    assert (good.messages, [type(error) for error in outputs.errors]) == (EVENTS, [ZeroDivisionError])


class OneColumn(RingSource):
    _columns = slice(2, 3)


@pytest.mark.parametrize("block", [64, 441, 3000])
def test_native_hops_give_the_events_and_the_audio_of_plain_blocks(block):
    audio = np.random.default_rng(0).normal(0, 0.3, (4 * RATE, 3)).astype(np.float32)
    audio[:, 2] = piece()
    source, events, recorder = OneColumn("a ring", Ring(RATE // 3, 3), RATE, 0), Log(), Log(False, (Audio,))
    listener, outputs, fed = AudioListener(source, Analyzer), Fanout([events, recorder]), []
    feed = source.feed
    source.feed = lambda *given, **named: fed.append(feed(*given, **named)) or fed[-1]
    for start in range(0, len(audio), block):
        source.ring.write(audio[start : start + block])
        if start + block >= round(listener.time * RATE) + listener._analyzer.samples_wanted():
            listener.interrupt()
            listener.step(outputs, 10)
    outputs.close(lambda: False)
    heard = np.concatenate([message.samples for message in recorder.messages])
    assert np.array_equal(heard, audio[: len(heard), 2:])
    assert sum(len(samples) for samples, _ in fed) > len(audio) / 2
    assert events.messages == Analyzer(RATE).process(heard)
    assert labels(events.messages) == CHORDS


@pytest.mark.parametrize("block", [331, 3000])
@pytest.mark.parametrize("options", [{"beats": True, "beat_lead_ms": 30}, {"foresee": True, "sections": True}])
def test_native_hops_give_the_beats_and_predictions_of_plain_blocks(options, block):
    audio = piece(CHORDS * 3, RATE, 2.0)
    audio = (audio + np.resize(synth.drums(49, 120, RATE), len(audio)))[:, None]
    source = RingSource("a ring", Ring(RATE, 1), RATE, 0)
    log = Log(wants=(ChordEvent, KeyEvent, BeatEvent, NextEvent, SectionEvent))
    listener, outputs = AudioListener(source, partial(Analyzer, **options)), Fanout([log])
    source.read = None  # so every hop must be a native one
    for start in range(0, len(audio), block):
        source.ring.write(audio[start : start + block])
        if listener._analyzer._engine.samples_wanted <= min(start + block, len(audio)) - round(listener.time * RATE):
            listener.interrupt()
            listener.step(outputs, 10)
    outputs.close(lambda: False)
    assert log.messages == Analyzer(RATE, **options).process(audio[: round(listener.time * RATE)])
    assert {"chord", "beat", "next" if "foresee" in options else "key"} <= {event.type for event in log.messages}


@pytest.mark.parametrize("options", [{}, {"foresee": True}])
def test_python_sleeps_through_hops_that_decide_nothing(options):
    source, steps = RingSource("a ring", Ring(4 * RATE, 1), RATE, 0), []
    listener, outputs = AudioListener(source, partial(Analyzer, **options)), Fanout([])

    def listen():
        while listener.time < 2:
            steps.append(listener.step(outputs, 10))

    (listening := threading.Thread(target=listen, daemon=True)).start()
    while listening.is_alive():
        source.ring.write(np.zeros((270, 1), np.float32))
        time.sleep(0.005)
    assert len(steps) < listener._analyzer._engine.frames
