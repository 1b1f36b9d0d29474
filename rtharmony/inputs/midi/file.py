"""MIDI files, as the notes that sound in them, in seconds."""

import heapq
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import IO, NamedTuple

from ...errors import HarmonyError
from ...midi.channels import standard_of
from ...midi.notes import Note, Signature
from ...midi.voices import VoiceTracker
from ...theory.tempo_map import Meter, Tempo, TempoMap
from . import chunks as midi_chunks

SUFFIXES = (".mid", ".midi", ".smf", ".kar", ".rmi", ".rmid")
LARGEST_BYTES, LONGEST_HOURS = 16 << 20, 24
_PORT, _TEMPO, _TIME_SIGNATURE, _KEY_SIGNATURE = 0x21, 0x51, 0x58, 0x59
_DRUM_NOTE, _CONTROL = 0x99, 0xB0
_AT_THE_START = (b"\xff\x51" + (500_000).to_bytes(3), b"\xff\x58\4\2")  # 120 beats a minute, in 4/4
_BEAT_TOLERANCE = 0.12  # of a beat


class Score(NamedTuple):
    notes: list[Note]  # in order of onset
    signatures: list[Signature]


def read_notes(path: Path, data: IO[bytes] | None = None) -> list[Note]:
    return read_score(path, data).notes


def read_score(path: Path, data: IO[bytes] | None = None) -> Score:
    """With `data`, `path` only names the file in errors."""
    try:
        with data or path.open("rb") as file:
            content = file.read(LARGEST_BYTES + 1)
    except FileNotFoundError:
        raise HarmonyError(f"{path}: no such file") from None
    except OSError as error:
        raise HarmonyError(f"{path}: {error.strerror}") from None
    if len(content) > LARGEST_BYTES:
        raise HarmonyError(f"{path}: a MIDI file may have up to {LARGEST_BYTES >> 20} MB; export a part of it")
    try:
        return _perform(midi_chunks.split(content))
    except ValueError as error:
        raise HarmonyError(f"{path}: not a readable MIDI file ({error}); export it again") from None


def read_tempo_map(content: bytes, end_s: float) -> TempoMap:
    """Return the tempi and bars, up to `end_s`, of a file that `read_score` takes. One timed in frames has none."""
    chunks, default = midi_chunks.split(content), TempoMap()
    if chunks.division >= 0x8000:
        return default
    tempi, meters, clock = {0: default.tempi[0]}, {0: default.meters[0]}, _Clock(chunks.division)
    for tick, _, message in _merged(chunks):
        if clock.seconds(tick) > end_s:
            break
        match tuple(message[:5]):
            case (midi_chunks.META, kind, *tempo) if kind == _TEMPO and len(tempo) == 3 and any(tempo):
                clock.set_tempo(tick, int.from_bytes(tempo))
                tempi[tick] = Tempo(tick / chunks.division, clock.seconds(tick), int.from_bytes(tempo) / 1e6)
            case (midi_chunks.META, kind, beats, power, *_) if kind == _TIME_SIGNATURE and beats and power <= 6:
                meters[tick] = Meter(tick / chunks.division, beats, 2**power)
    return TempoMap(list(tempi.values()), list(meters.values()))


class _Clock:
    """Turns rising ticks into seconds and beats."""

    def __init__(self, division: int) -> None:
        self._counts_frames = division >= 0x8000
        self._quarter = division & 0xFF if self._counts_frames else division
        if not self._quarter:
            raise ValueError("its header gives no unit of time")
        self._tick_s = 0.5 / self._quarter
        if self._counts_frames:
            rate = 256 - (division >> 8)
            self._tick_s = 1 / (29.97 if rate == 29 else rate) / self._quarter
        self._origin_tick, self._origin_s = 0, 0.0
        self._bar_tick, self._beat = 0, float(self._quarter)

    def seconds(self, tick: int) -> float:
        return self._origin_s + (tick - self._origin_tick) * self._tick_s

    def is_on_beat(self, tick: int) -> bool:
        return self._counts_frames or abs(((tick - self._bar_tick) / self._beat + 0.5) % 1 - 0.5) < _BEAT_TOLERANCE

    def set_tempo(self, tick: int, microseconds: int) -> None:
        if microseconds and not self._counts_frames:
            self._origin_tick, self._origin_s = tick, self.seconds(tick)
            self._tick_s = microseconds / 1e6 / self._quarter

    def set_metre(self, tick: int, numerator: int, denominator: int) -> None:
        compound = denominator >= 8 and numerator % 3 == 0
        self._bar_tick, self._beat = tick, self._quarter * 4 / denominator * (3 if compound else 1)


class _Transcript:
    """Writes down what one port's synthesiser plays."""

    def __init__(self, notes: list[Note], port: int, standard: str | None) -> None:
        self._notes, self._port, self.on_beat = notes, port, True
        self.synth = VoiceTracker(self, standard)

    def press(self, time: float, pitch: int, velocity: int, part: int) -> int:
        self._notes.append(Note(time, time, pitch, velocity, self.on_beat, 16 * self._port + part))
        return len(self._notes) - 1

    def release(self, time: float, name: int) -> None:
        self._notes[name] = self._notes[name]._replace(end=time)


def _merged(chunks: midi_chunks.Chunks) -> Iterator[tuple[int, int, bytes]]:
    """Yield (tick, port, message) in order. The tracks of a type 2 file follow one another, each at its own tempo."""
    if chunks.kind != 2:
        # A reset or a drum part's declaration may lie in a later track than the notes that it is meant for.
        tracks = heapq.merge(*map(_track, chunks.tracks), key=itemgetter(0, 1))
        yield from ((tick, port, message) for tick, _, port, message in tracks)
        return
    first = 0
    for track in chunks.tracks:
        yield from ((first, 0, message) for message in _AT_THE_START)
        tick = 0
        for tick, _, port, message in _track(track):
            yield first + tick, port, message
        first += tick


def _track(track: bytes) -> Iterator[tuple[int, bool, int, bytes]]:
    """Yield (tick, whether it can wait, port, message).

    At each tick the exclusive messages come first, with the settings that a reset after them is meant to undo.
    """
    port = 0
    for tick, group in groupby(midi_chunks.messages(track), itemgetter(0)):
        messages = [message for _, message in group]
        resets = [n for n, m in enumerate(messages) if m[0] == midi_chunks.EXCLUSIVE and standard_of(m[1:])]
        waiting = []
        for number, message in enumerate(messages):
            if message[0] == midi_chunks.META and message[1] == _PORT and len(message) > 2:
                port = message[2]
            is_undone = resets and number < resets[-1] and _CONTROL <= message[0] < midi_chunks.EXCLUSIVE
            if is_undone or message[0] == midi_chunks.EXCLUSIVE:
                yield tick, False, port, message
            else:
                waiting.append((tick, True, port, message))
        yield from waiting


def _perform(chunks: midi_chunks.Chunks) -> Score:
    score, clock, now = Score([], []), _Clock(chunks.division), 0.0
    ports: dict[int, _Transcript] = {}
    has_drums = any(message[0] == _DRUM_NOTE for track in chunks.tracks for _, message in midi_chunks.messages(track))
    standard = "GM" if has_drums else None  # few files declare it
    for tick, port, message in _merged(chunks):
        if clock.seconds(tick) > 3600 * LONGEST_HOURS:
            if message[0] & 0xF0 == 0x90:
                raise ValueError(f"it lasts over {LONGEST_HOURS} hours")
            continue  # a stray end of track, long after the music
        now = clock.seconds(tick)
        if message[0] != midi_chunks.META:
            transcript = ports.get(port) or ports.setdefault(port, _Transcript(score.notes, port, standard))
            transcript.on_beat = clock.is_on_beat(tick)
            transcript.synth.play(now, message)
            continue
        match tuple(message[1:5]):
            case (kind, *tempo) if kind == _TEMPO and len(tempo) == 3:
                clock.set_tempo(tick, int.from_bytes(tempo))
            case (kind, numerator, power, *_) if kind == _TIME_SIGNATURE:
                clock.set_metre(tick, numerator, 2**power)
            case (kind, sharps, *_) if kind == _KEY_SIGNATURE and (sharps <= 7 or sharps >= 256 - 7):
                score.signatures.append(Signature(now, sharps if sharps <= 7 else sharps - 256))
    for transcript in ports.values():
        transcript.synth.advance(now)
        transcript.synth.silence()
    score.notes.sort(key=lambda note: note.start)
    return score
