import socket
import subprocess
from functools import partial

import mido
import numpy as np
import pytest
from pythonosc.udp_client import SimpleUDPClient
from support import CHORDS, assert_one_line, free_port, labels, piece, run, wait_for

from rtharmony import Analyzer, ChordEvent, KeyEvent, NoteAnalyzer
from rtharmony.inputs.control.commands import Downbeat, FreeKey, NewSong, PinKey, Tap
from rtharmony.inputs.source import Chunk
from rtharmony.live.audio_listener import AudioListener
from rtharmony.live.controls import Controls
from rtharmony.live.midi_listener import MidiListener
from rtharmony.live.session import Session
from rtharmony.outputs.base import Notice, Output, Song
from rtharmony.theory.keys import Key

IN_C = piece(CHORDS * 2)
IN_E = piece(["E:maj", "A:maj", "B:7", "E:maj"] * 2)


class Show(Output):
    """Plays a running order of sounds and commands, and keeps what comes out."""

    name, sample_rate, glitches = "a show", 22050, 0
    wants, lossless = (ChordEvent, KeyEvent, Song, Notice), True

    def __init__(self, *order, key=None, transpose=0):
        self._order, self._controls, self.sent = list(order), Controls(key, transpose), []
        listener = self.listener(key=key, transpose=transpose)
        assert not Session(listener, [self], controls=self._controls).run()
        self.events = self.of(ChordEvent | KeyEvent)

    def listener(self, **options):
        return AudioListener(self, partial(Analyzer, **options))

    def read(self, wanted):
        if not self._order:
            raise EOFError
        if isinstance(item := self._order.pop(0), np.ndarray):
            return Chunk(0, item[:, None])
        self._controls.ask(item)
        return Chunk(0, np.zeros((0, 1), np.float32))

    def handle(self, message):
        self.sent.append(message)

    def of(self, kind):
        return [message for message in self.sent if isinstance(message, kind)]


class KeyboardShow(Show):
    """The same on a MIDI port. Each item takes a second, and a sound is a tuple of pitches."""

    clock = 0

    def listener(self, **options):
        return MidiListener(self, NoteAnalyzer(**options))

    def now(self):
        self.clock += 1
        return self.clock

    def is_lost(self):
        return False

    def messages(self):
        if not self._order:
            raise EOFError
        if not isinstance(item := self._order.pop(0), tuple):
            self._controls.ask(item)
            return []
        strokes = (self.clock - 1, "note_on"), (self.clock - 0.01, "note_off")
        return [(time, mido.Message(kind, note=pitch)) for time, kind in strokes for pitch in item]


def test_midi_input_is_steered_too():
    in_c = [(48, 64, 67), (41, 57, 60), (43, 59, 62, 65), (48, 64, 67)] * 2
    in_e = [tuple(pitch + 4 for pitch in chord) for chord in in_c]
    show = KeyboardShow(*in_c, PinKey(), *in_e, FreeKey(), NewSong(), *in_e)
    pinned, fresh = show.sent.index(Song(1, True)), show.sent.index(Song(2, False))
    during, after = ([m for m in part if m in show.events] for part in (show.sent[pinned:fresh], show.sent[fresh:]))
    assert (set(labels(during, "key")), labels(after, "key")[-1]) == ({"C:maj"}, "E:maj")
    assert labels(after) == ["E:maj", "A:maj", "B:7", "E:maj", "A:maj", "B:7", "E:maj"]
    assert next(event.time for event in after if event.label == "E:maj") == pytest.approx(19, abs=0.05)


def test_a_new_song_is_heard_as_if_it_were_the_first():
    show, alone = Show(IN_C, NewSong(), IN_E), Show(IN_E)
    later = show.sent[show.sent.index(Song(2, False)) + 2 :]
    assert [event.label for event in later] == [event.label for event in alone.events]
    assert [event.time - 8 for event in later] == pytest.approx([event.time for event in alone.events], abs=1e-5)


def test_the_key_in_force_is_pinned_through_a_new_song_until_it_is_freed():
    show = Show(IN_C, PinKey(), NewSong(), IN_E, FreeKey(), IN_E, transpose=2)
    keys = show.of(KeyEvent)
    assert {key.label for key in keys if 8 <= key.emitted <= 16} == {"D:maj"}
    assert keys[-1].label == "F#:maj"
    assert show.of(Song) == [Song(1, False), Song(1, True), Song(2, True), Song(2, False)]


def test_a_named_key_is_the_one_that_sounds_and_replaces_the_flag():
    show = Show(IN_C, PinKey(Key.parse("Am")), IN_C, key="C", transpose=-2)
    assert (labels(show.events, "key"), show.events[-1].numeral) == (["Bb:maj", "G:min"], "VII")


def test_a_command_with_nothing_to_do_changes_nothing():
    show = Show(PinKey(), Tap(), Downbeat(), IN_C[:50000], FreeKey(), IN_C[50000:])
    assert show.events == Show(IN_C).events
    assert [notice.text for notice in show.of(Notice)] == [
        "there is no key to pin yet",
        *["taps and downbeats need --beats"] * 2,
        "the key is free",
    ]


def test_the_control_port_obeys_a_command_and_not_a_flood(live, receiver):
    process = live("--input", "-", "--rate", 22050, "--control", port := free_port(), stdin=subprocess.PIPE)
    process.expect(f"commands on 127.0.0.1, port {port}")
    with SimpleUDPClient("127.0.0.1", port, family=socket.AF_INET) as desk:
        desk.send_message("/rtharmony/key/pin", "F major")
        process.expect("pinned to F major")
        flood = b"#bundle\0" + bytes(8) + b"\0\0\0\x0c/song/new\0\0\0\0\0\0\x0c/key/free\0\0\0" * 8
        with socket.socket(type=socket.SOCK_DGRAM) as stuck:
            for block in np.split((IN_C * 32767).astype("<i2"), 40):
                for _ in range(100):
                    stuck.sendto(flood, ("127.0.0.1", port))
                process.child.stdin.write(block.tobytes())
    process.child.stdin.flush()
    process.expect("--control ignores commands")
    wait_for(lambda: len(labels(process.events)) >= 8)
    process.child.stdin.close()
    assert process.finish() == 0
    assert (labels(process.events), labels(process.events, "key")) == (CHORDS * 2, ["F:maj"])
    assert not [line for line in process.err if "new song" in line or "is free" in line]


def test_a_bad_control_port_gets_one_line():
    assert_one_line(run("demo", "--no-osc", "--control", "99999"), "HOST:PORT")
