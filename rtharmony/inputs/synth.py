"""A small synthesiser, so that the demo and the benchmark need no audio files."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..theory.chords import parse_harte

BAR_S = 1.2
DEMO = (
    "C:maj", "A:min", "F:maj", "G:7", "C:maj", "F:maj", "G:7", "C:maj",
    "Bb:7", "Eb:maj", "Ab:maj", "Bb:7", "Eb:maj", "C:min", "Ab:maj", "Bb:7", "Eb:maj", "Eb:maj",
)  # fmt: skip
_CYCLE = np.arange(2048) * 2 * np.pi / 2048
_TONE = sum(np.sin(partial * _CYCLE) / partial**1.3 for partial in range(1, 7))


def tone(pitch: int, times: np.ndarray) -> np.ndarray:
    """Return a steady note of a MIDI pitch at these times, in seconds."""
    phase = (times * (440 * 2 ** ((pitch - 69) / 12) * len(_CYCLE))).astype(np.intp)
    return np.take(_TONE, phase % len(_CYCLE))


def strum(label: str, seconds: float, sample_rate: int) -> np.ndarray:
    """Return one plucked chord over its bass note as float32; N gives silence."""
    time = np.arange(round(seconds * sample_rate)) / sample_rate
    sound = np.zeros(len(time))
    if harmony := parse_harte(label):
        pitches = sorted(53 + (harmony.root + step - 53) % 12 for step in harmony.steps)
        for string, pitch in enumerate([40 + (harmony.root + harmony.bass - 40) % 12, *pitches, pitches[0] + 12]):
            age = time[: max(0, len(time) - round(0.006 * string * sample_rate))]
            sound[len(time) - len(age) :] += tone(pitch, age) * np.exp(-1.3 * age)
    return (0.07 * sound * np.minimum(1, np.minimum(time, seconds - time) / 0.004)).astype(np.float32)


def drums(beats: int, bpm: float, sample_rate: int) -> np.ndarray:
    """Return a rock beat in four as float32, from a bar line: kick and snare in turn, under a hi-hat."""
    time = np.arange(round(0.25 * sample_rate)) / sample_rate
    noise = np.random.default_rng(0).standard_normal(len(time)) * np.sqrt(sample_rate / 44100)
    kick = 0.45 * np.sin(2 * np.pi * (50 * time + 2.5 * (1 - np.exp(-40 * time)))) * np.exp(-18 * time)
    snare = (0.12 * noise + 0.2 * np.sin(2 * np.pi * 190 * time)) * np.exp(-24 * time)
    hat = 0.03 * noise[::-1] * np.exp(-70 * time)
    bar = (kick, 0, snare, 0, 0.7 * kick, 0.5 * kick, snare, 0)
    sound = np.zeros(round(beats * 60 / bpm * sample_rate) + len(time))
    for quaver in range(2 * beats):
        start = round(quaver * 30 / bpm * sample_rate)
        sound[start : start + len(time)] += bar[quaver % 8] + hat
    return sound[: -len(time)].astype(np.float32)


def perform(labels: Iterable[str], sample_rate: int, bar_s: float = BAR_S) -> Iterator[np.ndarray]:
    """Yield one block (frames, 1) for each chord."""
    return (strum(label, bar_s, sample_rate)[:, None] for label in labels)
