"""Timing the analyzer alone, and the whole way from a chord's onset to its OSC packet."""

import socket
import struct
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from pythonosc.osc_message import OscMessage

from .._ext.capture.ring import Ring
from ..analyzer import Analyzer
from ..errors import HarmonyError
from ..events import ChordEvent, Event
from ..inputs import portaudio, synth
from ..inputs.device import DeviceSource, RingSource
from ..live.audio_listener import AudioListener
from ..live.session import Session
from ..outputs.base import Audio, Message, Output
from ..outputs.osc import profiles
from ..outputs.osc.rules import Profile
from ..outputs.osc.sender import Osc

CHORDS = ("C:maj", "F:maj", "D:min", "G:maj", "E:min", "A:min")
CHORD_S = 0.83  # no multiple of the hop, so that onsets fall at every place within one
LEAD_IN_S = 0.5
LEARNING = 2 * len(CHORDS)  # the chords before the third round
_SO_TIMESTAMP = 29  # Linux's, which Python does not name
Marks = list[tuple[float, str]]  # when each labelled sound was played


@dataclass(frozen=True)
class Setup:
    model: str
    latency_ms: float | None
    sample_rate: int
    block: int
    foresee: bool = False

    def analyzer(self, sample_rate: int | None = None) -> Analyzer:
        rate = sample_rate or self.sample_rate
        return Analyzer(rate, self.latency_ms, self.model, vocabulary="majmin", foresee=self.foresee)

    def piece(self, seconds: float, sample_rate: int) -> tuple[np.ndarray, list[tuple[int, str]]]:
        """Return audio (frames, 1) and each chord's first frame and label. A slow model gets longer chords."""
        latency_s = self.analyzer().latency_ms / 1000
        chord_s = max(CHORD_S, min(latency_s, 2.03))
        sounds = {label: synth.strum(label, chord_s, sample_rate) for label in CHORDS}
        labels = list(islice(cycle(CHORDS), max(2, int(seconds / chord_s))))
        lead, tail = (np.zeros(int(s * sample_rate), np.float32) for s in (LEAD_IN_S, latency_s + 0.3))
        onsets = [(len(lead) + n * len(sounds[label]), label) for n, label in enumerate(labels)]
        return np.concatenate([lead, *(sounds[label] for label in labels), tail])[:, None], onsets


@dataclass
class Live:
    """Times in seconds, by the wall clock."""

    source: str
    buffer_s: float
    played: int = 0
    onset_to_packet: list[float] = field(default_factory=list)  # for each chord that was named rightly
    once_learnt: list[float] = field(default_factory=list)  # the same, from the third round on
    sample_to_packet: list[float] = field(default_factory=list)  # from the callback with the deciding sample
    compute: list[float] = field(default_factory=list)  # the part of that before the event was handed to the output
    lost_s: float = 0.0


def compute(setup: Setup, seconds: float = 60) -> np.ndarray:
    """Return how long `Analyzer.process` takes for each block, back to back."""
    analyzer, (audio, _) = setup.analyzer(), setup.piece(seconds, setup.sample_rate)
    times = np.empty(len(audio) // setup.block)
    for n in range(len(times)):
        block = audio[n * setup.block : (n + 1) * setup.block]
        start = time.perf_counter()
        analyzer.process(block)
        times[n] = time.perf_counter() - start
    return times


class Rig(NamedTuple):
    """An input, and a way to play into it. `play` takes audio and marked frames, and returns each mark's time."""

    source: RingSource
    output_rate: int
    play: Callable[[np.ndarray, list[tuple[int, str]]], Marks]
    speaker: str | None = None  # if it is real


def simulated(setup: Setup) -> Rig:
    """A thread stands in for the device, and calls the capture callback once for each block, on time."""
    rate, block = setup.sample_rate, setup.block
    source = RingSource("a simulated device", Ring(2 * rate, 1), rate, block / rate)

    def play(audio: np.ndarray, onsets: list[tuple[int, str]]) -> Marks:
        start = time.perf_counter()
        for end in range(block, len(audio), block):
            time.sleep(max(0, start + end / rate - time.perf_counter()))
            source.ring.write(audio[end - block : end])
        return [(start + frame / rate, label) for frame, label in onsets]

    return Rig(source, rate, play)


def loopback(device: str | None, channels: list[int] | None, output: str | None) -> Rig:
    """An onset counts from when it is handed to the output's driver, so the output's own buffer is included."""
    sounddevice = portaudio.library()
    speaker = portaudio.choose(output, portaudio.devices("output"), "output")

    def play(audio: np.ndarray, onsets: list[tuple[int, str]]) -> Marks:
        audio, handed = audio.repeat(min(2, speaker.channels), axis=1), []
        try:
            with sounddevice.OutputStream(
                speaker.sample_rate, 0, speaker.number, audio.shape[1], latency=0.02
            ) as stream:
                stream.write(audio[: onsets[0][0]])
                for (start, label), (end, _) in zip(onsets, [*onsets[1:], (len(audio), "")], strict=True):
                    handed.append((time.perf_counter(), label))
                    stream.write(audio[start:end])
        except sounddevice.PortAudioError as error:
            raise HarmonyError(
                f"cannot play through {speaker.name} ({error}); choose another --output-device"
            ) from None
        return handed

    return Rig(DeviceSource(device, channels), speaker.sample_rate, play, speaker.name)


def _received(receiver: socket.socket) -> tuple[float, bytes]:
    """Return when the next packet reached the socket, and the packet.

    Only Linux says when. Elsewhere, the time includes this thread's waking up and its wait for the GIL.
    """
    if sys.platform != "linux":
        data = receiver.recv(1024)
        return time.perf_counter(), data
    data, [(_, _, stamp)], _, _ = receiver.recvmsg(1024, 64)
    seconds, microseconds = struct.unpack("ll", stamp)
    age_ns = time.time_ns() - seconds * 10**9 - microseconds * 1000
    return time.perf_counter() - age_ns / 1e9, data


def run_session(
    listener: AudioListener,
    profile: Profile,
    outputs: list[Output],
    play: Callable[[], Marks],
    ahead: Sequence[Output] = (),
) -> tuple[Marks, list[tuple[float, OscMessage]]]:
    """Run the real session into a real socket while `play` runs. Return its result, and the timed packets.

    The outputs in `ahead` get each event before OSC does.
    """
    packets: list[tuple[float, bytes]] = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(0.2)
        if sys.platform == "linux":
            receiver.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        session = Session(listener, [*ahead, Osc("127.0.0.1", receiver.getsockname()[1], profile), *outputs])
        running = threading.Thread(target=session.run)

        def receive() -> None:
            while running.is_alive():
                with suppress(TimeoutError):
                    packets.append(_received(receiver))

        receiving = threading.Thread(target=receive)
        running.start()
        receiving.start()
        try:
            marks = play()
        finally:
            session.stop()
            running.join()
            receiving.join()
    return marks, [(at, OscMessage(data)) for at, data in packets]


class _Tap(Output):
    """Counts the audio that reached the analyzer."""

    name, wants = "the benchmark", (Audio,)
    heard_s = clock_s = 0.0

    def handle(self, message: Message) -> None:
        assert isinstance(message, Audio)
        self.heard_s += (seconds := len(message.samples) / message.sample_rate)
        self.clock_s = message.time + seconds


class _Stopwatch(Output):
    """Notes each chord's label, when the callback with its deciding sample ran, and when it was decided."""

    name, wants = "the stopwatch", (ChordEvent,)

    def __init__(self, source: RingSource) -> None:
        self._source, self.notes = source, list[tuple[str, float, float]]()

    def handle_at_once(self, event: Event) -> bool:
        assert isinstance(event, ChordEvent)
        self.notes.append((event.label, self._source.delivered_at, time.perf_counter()))
        return True

    def handle(self, message: Message) -> None:
        """Only the end of the session sends a chord this way, and no callback decided that."""


def chords(setup: Setup, seconds: float, rig: Rig) -> Live:
    audio, onsets = setup.piece(seconds, rig.output_rate)
    live = observe(setup, rig.source, lambda: rig.play(audio, onsets))
    if rig.speaker and len(live.onset_to_packet) < live.played / 2:
        heard = f"{rig.source.name} heard {len(live.onset_to_packet)} of {live.played} chords from {rig.speaker}"
        raise HarmonyError(f"{heard}; connect them with a cable, or turn the speaker up")
    return live


def observe(setup: Setup, source: RingSource, play: Callable[[], Marks], outputs: Sequence[Output] = ()) -> Live:
    """Time the packets of the chords that `play` plays, while other outputs work too.

    A chord counts as sent when the last packet of its burst has arrived.
    """
    analyzer, live, tap = setup.analyzer(source.sample_rate), Live(source.name, source.buffer_s), _Tap()
    stopwatch, listener = _Stopwatch(source), AudioListener(source, lambda _: analyzer)
    onsets, messages = run_session(listener, profiles.load("default"), [tap, *outputs], play, [stopwatch])
    arrivals = {message.params[0]: at for at, message in messages if message.address.endswith("/chord/count")}
    packets = [(arrivals[count], *note) for count, note in enumerate(stopwatch.notes, 1) if count in arrivals]

    live.played, live.lost_s = len(onsets), max(0, round(tap.clock_s - tap.heard_s, 4))
    patience = analyzer.latency_ms / 1000 + 1.5
    for number, (onset, label) in enumerate(onsets):
        waits = [at - onset for at, found, *_ in packets if found == label and 0 < at - onset < patience]
        live.onset_to_packet += waits[:1]
        live.once_learnt += waits[:1] if number >= LEARNING else []
    live.sample_to_packet = [at - delivered for at, _, delivered, _ in packets]
    live.compute = [decided - delivered for _, _, delivered, decided in packets]
    return live
