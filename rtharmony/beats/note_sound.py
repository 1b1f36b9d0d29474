"""MIDI notes as plain sound, because the beat network has learnt rhythm from audio.

A pitched note is a struck string, and a drum is a kick, a snare, a tom or a cymbal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..features.filters import RATE
from ..midi.voices import VoiceTracker

_NOTE_ON = 0x90
_NOTE_S, _DRUM_S = 3.0, 0.3  # how long each can ring
_DAMPER = np.exp(-np.arange(round(0.4 * RATE)) / (0.06 * RATE)).astype(np.float32)
_PARTIALS = 10
_MOST_SOUNDS = 128  # beyond these the oldest is dropped
_KICKS, _SNARES, _TOMS = (35, 36), (37, 38, 39, 40), (41, 43, 45, 47, 48, 50, *range(60, 67))  # General MIDI's keys


def _noise(count: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(count)


@cache
def _string(pitch: int) -> np.ndarray:
    time = np.arange(round(_NOTE_S * RATE), dtype=np.float32) / RATE
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    wave = (0.1 * _noise(len(time)) * np.exp(-90 * time)).astype(np.float32)  # the hammer
    for partial in range(1, min(_PARTIALS, int(RATE / 2 / hertz)) + 1):
        wave += np.sin(2 * np.pi * partial * hertz * time + pitch) * np.exp(-(1.2 + 0.6 * partial) * time) / partial
    return 0.1 * wave * (1 - time / _NOTE_S)


@cache
def _drum(key: int) -> np.ndarray:
    time = np.arange(round(_DRUM_S * RATE)) / RATE
    noise = _noise(len(time) + 1)

    def skin(hertz: float, decay: float) -> np.ndarray:
        return np.sin(2 * np.pi * hertz * (time + (1 - np.exp(-40 * time)) / 30)) * np.exp(-decay * time)

    if key in _KICKS:
        wave = 0.6 * skin(52, 18) + 0.05 * noise[1:] * np.exp(-200 * time)
    elif key in _SNARES:
        wave = 0.2 * skin(180, 30) + 0.15 * noise[1:] * np.exp(-22 * time)
    elif key in _TOMS:
        wave = 0.25 * skin(440 * 2 ** ((key - 69) / 12), 16)
    else:
        wave = 0.025 * np.diff(noise) * np.exp(-50 * time)
    return wave.astype(np.float32)


@dataclass(slots=True)
class _Sound:
    start: int  # in samples
    wave: np.ndarray


class NoteSound:
    """Give it MIDI messages in order of time, in seconds from its start. No sample depends on when it is asked for."""

    def __init__(self) -> None:
        self._voices = VoiceTracker(self)
        self._sounds: dict[int, _Sound] = {}  # by name, oldest first
        self._named = 0
        self.rendered = 0  # samples

    def play(self, time: float, message: Sequence[int]) -> None:
        self._voices.advance(time)
        named = self._named
        self._voices.play(time, message)
        if message[0] & 0xF0 == _NOTE_ON and message[2] and self._named == named:  # struck, but it has no pitch
            self._strike(time, _drum(message[1]), message[2])

    def press(self, time: float, pitch: int, velocity: int, part: int) -> int:
        return self._strike(time, _string(pitch), velocity)

    def release(self, time: float, name: int) -> None:
        if sound := self._sounds.get(name):
            age = max(0, round(time * RATE) - sound.start)
            sound.wave = sound.wave[: age + len(_DAMPER)]
            tail = sound.wave[age:]
            tail *= _DAMPER[: len(tail)]

    def _strike(self, time: float, wave: np.ndarray, velocity: int) -> int:
        if len(self._sounds) == _MOST_SOUNDS:
            del self._sounds[next(iter(self._sounds))]
        self._named += 1
        self._sounds[self._named] = _Sound(round(time * RATE), wave * (velocity / 127) ** 2)  # General MIDI's curve
        return self._named

    def render(self, time: float) -> np.ndarray:
        """Return the samples (frames, 1) from the last call up to `time`."""
        self._voices.advance(time)
        first, self.rendered = self.rendered, max(self.rendered, int(time * RATE))
        block = np.zeros(self.rendered - first, np.float32)
        for name, sound in list(self._sounds.items()):
            part = sound.wave[max(0, first - sound.start) : max(0, self.rendered - sound.start)]
            block[max(0, sound.start - first) :][: len(part)] += part
            if sound.start + len(sound.wave) <= self.rendered:
                del self._sounds[name]
        return block[:, None]
