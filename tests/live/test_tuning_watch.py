from functools import partial

import pytest
from support import CHORDS, piece

from rtharmony import Analyzer
from rtharmony.inputs.source import Chunk
from rtharmony.live.audio_listener import AudioListener
from rtharmony.live.tuning_watch import TuningWatch


class Record:
    """Plays chords with A at `hz`, and stands in for the outputs too."""

    name, glitches, meters_s = "a record", 0, 0.25

    def __init__(self, hz):
        self.sample_rate = round(22050 * hz / 440)
        self._blocks, self.messages = iter(piece(CHORDS * 2).reshape(-1, 2205, 1)), []

    def read(self, wanted):
        return Chunk(0, next(self._blocks))

    def announce(self, events):
        self.messages += events

    def wants(self, kind):
        return False

    def send(self, message):
        self.messages.append(message)


def advice(record_hz, tuning_hz):
    listener = AudioListener(record := Record(record_hz), partial(Analyzer, tuning_hz=tuning_hz))
    for _ in range(78):
        listener.step(record, 1)
    return next(m for m in reversed(record.messages) if hasattr(m, "chroma")).better_tuning_hz


@pytest.mark.parametrize(("record_hz", "tuning_hz"), [(452, 440), (428.5, 440), (426, 415)])
def test_the_advice_is_the_records_a_and_taking_it_ends_it(record_hz, tuning_hz):
    assert (advised := advice(record_hz, tuning_hz)) == pytest.approx(record_hz, abs=1)
    assert advice(record_hz, advised) is None


def test_432_hz_needs_no_advice():
    assert advice(432, 440) is None


def test_advice_waits_holds_and_stays_within_the_flags_range():
    watch = TuningWatch(440)
    readings = [(0, 45), (1, 20), (2, 45), (3, 45), (4, 45), (5, -49), (7, -49), (8, -37), (9, 30)]
    assert [watch.better_hz(*reading) for reading in readings] == [None] * 4 + [452, 452, 428, 428, None]
    highest = TuningWatch(480)
    assert [highest.better_hz(time, 48) for time in (0, 3)] == [None, 466]
