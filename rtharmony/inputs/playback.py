"""Any input as plain WAV, for a browser to play.

Browsers read few formats, and seek only roughly in MP3. These samples are also on the very clock that was analysed.
"""

import wave
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain
from typing import IO

import numpy as np

from ..errors import HarmonyError
from ..midi.notes import Note
from .audio_file import AudioFile
from .synth import tone

_LARGEST_BYTES = (1 << 32) - 64  # that a WAV header can count
_NOTES_RATE = 22050
_NOTES_GAIN = 0.12
_RINGING_S, _DECAY_PER_S, _RELEASE_S = 8, 0.8, 0.02
_BLOCK_S = 10


def write_audio(audio: AudioFile, target: IO[bytes], report: Callable[[float], None]) -> None:
    """More than two channels are mixed to one. `report` gets the share that is done."""

    def blocks() -> Iterator[np.ndarray]:
        for block in audio:
            yield block.mean(axis=1, keepdims=True).astype(block.dtype) if block.shape[1] > 2 else block
            report(audio.share_read)

    _write(blocks(), audio.sample_rate, target, audio.name)


def write_notes(notes: Sequence[Note], name: str, target: IO[bytes], report: Callable[[float], None]) -> None:
    """Play notes, which are in order of onset, all with one plucked sound."""
    seconds, size = max(note.end for note in notes) + _RELEASE_S, _BLOCK_S * _NOTES_RATE

    def blocks() -> Iterator[np.ndarray]:
        mix, waiting = np.zeros(size + _RINGING_S * _NOTES_RATE, np.float32), list(reversed(notes))
        for first in range(0, total := round(seconds * _NOTES_RATE), size):
            while waiting and (start := round(waiting[-1].start * _NOTES_RATE) - first) < size:
                sound = _sound_of(waiting.pop())
                mix[start : start + len(sound)] += sound
            yield np.tanh(mix[: min(size, total - first), None])
            mix = np.concatenate([mix[size:], np.zeros(size, np.float32)])
            report(first / total)

    _write(blocks(), _NOTES_RATE, target, name)


def _sound_of(note: Note) -> np.ndarray:
    frames = round((note.end - note.start + _RELEASE_S) * _NOTES_RATE)
    sound = _plucked(note.pitch)[:frames] * np.float32(_NOTES_GAIN * note.velocity / 127)
    release = round(_RELEASE_S * _NOTES_RATE)
    sound[-release:] *= np.linspace(1, 0, release)
    return sound


@cache
def _plucked(pitch: int) -> np.ndarray:
    age = np.arange(_RINGING_S * _NOTES_RATE) / _NOTES_RATE
    return (tone(pitch, age) * np.exp(-_DECAY_PER_S * age)).astype(np.float32)


def _write(blocks: Iterator[np.ndarray], sample_rate: int, target: IO[bytes], name: str) -> None:
    first = next(blocks)
    with wave.open(target, "wb") as wav:
        wav.setparams((first.shape[1], 2, sample_rate, 0, "NONE", ""))
        for block in chain([first], blocks):
            if block.dtype != np.int16:
                block = (32767 * np.nan_to_num(np.clip(block, -1, 1))).astype(np.int16)
            if target.tell() + block.nbytes > _LARGEST_BYTES:
                raise HarmonyError(f"{name} is too long to play along with, at over 4 GB of audio; cut a part from it")
            wav.writeframesraw(block.tobytes())
    target.flush()
