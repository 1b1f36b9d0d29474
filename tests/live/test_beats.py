"""Beats through the live loop, to OSC and through a real JACK server."""

import socket
import subprocess
import time
from functools import partial
from itertools import groupby

import mido
import pytest
import soundfile
from grooves import RATE, band, beats_of
from pythonosc.udp_client import SimpleUDPClient
from support import free_port, wait_for

from rtharmony import Analyzer
from rtharmony.inputs.control.commands import Downbeat, NewSong, Tap
from rtharmony.inputs.source import Chunk
from rtharmony.live.audio_listener import AudioListener
from rtharmony.live.controls import Controls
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

    def announce(self, events):
        self.sent += events


def test_pinning_the_key_does_not_drop_a_beat():
    tape = Tape(audio := band(120, 6))
    listener = AudioListener(tape, lambda rate, key=None: Analyzer(rate, key=key, beats=True))
    for left_s, key in ((5, "G"), (0, None)):
        while len(tape.audio) > left_s * RATE:
            listener.step(tape, 1)
        listener.restart(key)
    assert beats_of(tape.sent) == beats_of(Analyzer(RATE, beats=True).process(audio))
    assert len(beats_of(tape.sent)) > 12


def steered(audio, *script):
    """Play to each time in the script, and give its command as of then."""
    tape, controls = Tape(audio), Controls()
    listener = AudioListener(tape, partial(Analyzer, beats=True))
    for at_s, command in (*script, (len(audio) / RATE - 0.01, None)):
        while listener.time < at_s:
            listener.step(tape, 1)
        if command:
            made = command()
            controls.ask(command(listener._heard_at + at_s - listener.time) if hasattr(made, "at") else made)
            controls.apply(listener, tape)
    return beats_of(tape.sent)


def test_taps_halve_the_tempo_until_a_new_song():
    beats = steered(band(132, 16), *((n * 120 / 132, Tap) for n in range(6, 10)), (20, NewSong))
    tapped = [beat.bpm for beat in beats if 12.3 < beat.time < 19.5]
    assert tapped == pytest.approx([66] * 8, rel=0.02)
    assert beats[-1].bpm == pytest.approx(132, rel=0.02)


@pytest.mark.parametrize("late_s", [-0.06, 0.06])
def test_a_downbeat_moves_the_bar_line(late_s):
    beats = [beat for beat in steered(band(120, 8), (8.5 + late_s, Downbeat)) if beat.time > 8.8]
    assert [beat.position for beat in beats[:8]] == [2, 3, 4, 1] * 2


def test_taps_come_through_the_control_port(live):
    process = live("--input", "-", "--beats", "--control", port := free_port(), stdin=subprocess.PIPE)
    with SimpleUDPClient("127.0.0.1", port, family=socket.AF_INET) as desk:

        def tap():
            desk.send_message("/tempo/tap", [])
            time.sleep(0.38)
            return any("tapped" in line for line in process.err)

        wait_for(tap)
        desk.send_message("/rtharmony/tempo/downbeat", 1)
    process.expect("a bar begins")
    process.child.stdin.close()
    assert process.finish() == 0


def test_beats_follow_the_clock_of_a_midi_port(jack, live, receiver):
    with mido.Backend().open_output("out", virtual=True, client_name="sequencer") as sequencer:
        process = live("--midi-in", "sequencer", "--beats")
        for message in (mido.Message("songpos", pos=8), mido.Message("continue"), *[mido.Message("clock")] * 96):
            sequencer.send(message)
            time.sleep(0.015)
        wait_for(lambda: len(receiver.values("/beat/count")) == 4)
        process.expect("follow the incoming MIDI clock")
        process.child.terminate()
        assert process.finish() == 0
    assert receiver.values("/beat/position") == [3, 4, 1, 2]
