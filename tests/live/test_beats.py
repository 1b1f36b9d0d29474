"""Beats through the live loop, to OSC and through a real JACK server."""

from itertools import groupby

import mido
import pytest
import soundfile
from grooves import RATE, band, beats_of
from support import wait_for

from rtharmony import Analyzer
from rtharmony.inputs.source import Chunk
from rtharmony.live.audio_listener import AudioListener
from rtharmony.live.fanout import Fanout


def test_osc_and_midi_clock(jack, live, receiver, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", band(140, 6), RATE)
    got, backend = [], mido.Backend("mido.backends.rtmidi/UNIX_JACK")
    with backend.open_input("in", virtual=True, client_name="daw", callback=got.append):
        targets = "--osc", f"ableton-tempo@{receiver.target}", "--osc-repeat", 0.2
        process = live("--input", path, "--midi-out", "daw", "--midi-clock", *targets)
        assert process.finish() == 0
        wait_for(lambda: any(message.type == "stop" for message in got))
    clock = [message.type for message in got if not message.type.startswith("note")]
    assert len(clock) < len(got)
    assert [kind for kind, _ in groupby(clock)] == ["clock", "start", "clock", "stop"]
    assert len(clock) - clock.index("start") > 24 * 4

    beats = [event for event in process.events if event["type"] == "beat"]
    sent = [(address.rpartition("/")[2], *values) for address, values in receiver.messages if "/beat/" in address]
    fields = ("position", "meter", "bpm", "confidence")
    assert sent == [
        pair
        for count, beat in enumerate(beats, 1)
        for pair in (*((name, pytest.approx(beat[name])) for name in fields), ("count", count))
    ]
    assert [type(value) for _, value in sent[:5]] == [int, int, float, float, int]
    assert receiver.values("/live/song/set/tempo")[-1] == pytest.approx(140, rel=0.005)


class Tape(Fanout):
    """A source that never waits, and the outputs too."""

    name, sample_rate, glitches = "tape", RATE, 0

    def __init__(self, audio):
        super().__init__([])
        self.audio, self.sent = audio[:, None], []

    def read(self, wanted):
        taken, self.audio = self.audio[:wanted], self.audio[wanted:]
        return Chunk(0, taken)

    def send(self, message):
        self.sent.append(message)


def test_pinning_the_key_does_not_drop_a_beat():
    tape = Tape(audio := band(120, 6))
    listener = AudioListener(tape, lambda rate, key=None: Analyzer(rate, key=key, beats=True))
    for left_s, key in ((5, "G"), (0, None)):
        while len(tape.audio) > left_s * RATE:
            listener.step(tape, 1)
        listener.restart(key)
    assert beats_of(tape.sent) == beats_of(Analyzer(RATE, beats=True).process(audio))
    assert len(beats_of(tape.sent)) > 12
