"""Notes into sound: a sampler for the bank's instruments, and a synthetic singer."""

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft
from scipy.signal import lfilter

from ...features.filters import RATE
from .arranger import Tone
from .chance import log_uniform, pick
from .samples import NOTE_S, NOTE_SAMPLES, PITCHES

_TIME = np.arange(NOTE_SAMPLES, dtype=np.float32) / RATE
_CONTROL = 32  # samples for each step of the singer's pitch and loudness curves
_TABLE = 1024
_VOWELS = np.array([
    (730, 1090, 2440), (660, 1720, 2410), (530, 1840, 2480), (390, 1990, 2550), (270, 2290, 3010),
    (570, 840, 2410), (440, 1020, 2240), (300, 870, 2240), (640, 1190, 2390), (490, 1350, 1690), (250, 1100, 2300),
])  # fmt: skip


def play(
    tones: list[Tone], instrument: np.ndarray, samples: int, rng: Generator, drums: bool = False, bowed: bool = False
) -> np.ndarray:
    """Play notes with this take's own tuning errors, vibrato, damping and timing.

    `bowed` notes swell, and have the wide vibrato and loose intonation of a fretless instrument.
    """
    detune = rng.normal(0, 200) if drums else rng.normal(0, pick(rng, (2, 5, 10)))
    scatter, loose = pick(rng, (0, 3, 3, 6, 6, 11, 16)), log_uniform(rng, 0.002, 0.02)
    lateness = rng.normal(0, 0.008)
    vibrato = rng.uniform(0.002, 0.014) if rng.random() < 0.15 else 0
    damping = log_uniform(rng, 0.2, 2.5) if rng.random() < 0.35 else 0
    swell: np.ndarray | float = 1.0
    if bowed:
        vibrato, scatter, damping = rng.uniform(0, 0.02), pick(rng, (5, 10, 15, 22)), 0
        swell = 1 - np.exp(-_TIME / np.float32(log_uniform(rng, 0.02, 0.25)))
    release = np.exp(-np.linspace(0, 5, int(RATE * log_uniform(rng, 0.04, 0.4)), dtype=np.float32))
    tilt, borrow = rng.normal(0, 0.015), 0 if drums else pick(rng, (0, 0, 0, -3, -2, -1, 1, 2))
    sounds: dict[int, np.ndarray] = {}
    held: dict[int, bool] = {}
    out = np.zeros(samples + 2 * NOTE_SAMPLES, np.float32)
    for start, end, pitch, gain in tones:
        if pitch not in sounds:
            # Stretching a neighbour's sample moves the resonances, which makes a new instrument.
            source = min(PITCHES[-1], max(PITCHES[0], pitch + borrow))
            speed = 2 ** ((pitch - source + (detune + rng.normal(0, scatter)) / 100) / 12)
            clock = _TIME + vibrato / 36 * np.sin(float(rng.uniform(30, 42)) * _TIME) if vibrato else _TIME
            position = np.clip(clock * np.float32(speed * RATE), 0, NOTE_SAMPLES - 2)
            index, stored = position.astype(np.intp), instrument[source - PITCHES[0]].astype(np.float32)
            below = stored[index]
            sound = below + (stored[index + 1] - below) * (position - np.floor(position))
            if damping:  # high notes die first, and no two alike
                sound *= np.exp(-_TIME * float(damping * 2 ** ((pitch - 58) / 20 + rng.normal(0, 0.5))))
            sound *= swell * np.minimum(1, (NOTE_SAMPLES - 2 - position) / 2000)
            sounds[pitch] = sound * np.float32(np.exp(tilt * (pitch - 60)) / 32000)
            held[pitch] = np.abs(sound[-9000:-7000]).max() > 0.35 * np.abs(sound[:4000]).max()
        start += lateness + rng.normal(0, loose)
        while start < end:
            first, length = max(0, int(start * RATE)), int(min(end - start, NOTE_S) * RATE)
            note = sounds[pitch][: length + len(release)] * np.float32(gain)
            note[length:] *= release[: len(note[length:])]
            if first < samples:
                out[first : first + len(note)] += note
            start += 2.0 if held[pitch] else 99  # a held sound outlasts its sample
    return out[:samples]


def sing(tones: list[Tone], samples: int, rng: Generator, steady: bool = False) -> np.ndarray:
    """Sing one line on changing vowels, with scoops, vibrato and wavering pitch. `steady` suits a backing voice."""
    steps = samples // _CONTROL + 2
    control_rate = RATE / _CONTROL
    pitch, loudness = np.full(steps, float(tones[0].pitch if tones else 60)), np.zeros(steps)
    error, depth = rng.uniform(0.04, 0.14 if steady else 0.28), pick(rng, (0, 0.1, 0.2, 0.35, 0.6))
    vibrato_rate, scoop = rng.uniform(4.8, 6.8) * 2 * np.pi, 0.3 if steady else rng.uniform(0.2, 1.6)
    notes = []
    for start, end, note, gain in tones:
        a = max(0, int((start + rng.normal(0, 0.025)) * control_rate))
        b = min(steps - 2, int(end * control_rate))
        if b - a < 8:
            continue
        age = np.arange(b - a) / control_rate
        curve = note + rng.normal(0, error) - scoop * rng.normal(0.6, 0.8) * np.exp(-age / rng.uniform(0.03, 0.12))
        curve += depth * np.minimum(1, age / 0.4) * np.sin(vibrato_rate * age)
        if not steady and rng.random() < 0.3:
            curve += rng.normal(-0.8, 1.2) * np.exp((age - age[-1]) / 0.07)
        pitch[a:], loudness[a:b] = curve[-1], gain * np.exp(-age * rng.uniform(0, 1))
        pitch[a:b] = curve
        notes.append((a * _CONTROL, b * _CONTROL, note))
    wander = lfilter([1], [1, -0.97], rng.normal(0, rng.uniform(0.008, 0.035), steps)) + rng.normal(0, 0.05, steps)
    pitch = lfilter([0.14], [1, -0.86], pitch - pitch[0]) + pitch[0] + wander
    phase = np.cumsum(np.repeat(440 * 2 ** ((pitch - 69) / 12) * _TABLE / RATE, _CONTROL)).astype(np.intp) % _TABLE
    tract, slope, breath = rng.uniform(0.9, 1.25), rng.uniform(0.3, 1.3), log_uniform(rng, 0.01, 0.25)
    out = np.zeros(steps * _CONTROL, np.float32)
    for a, b, note in notes:
        b = min(len(out), b + 400)
        first, second = _vowel_tables(note, tract, slope, rng)[:, phase[a:b]]
        out[a:b] = first + (second - first) * np.linspace(0, 1, b - a, dtype=np.float32)
        if rng.random() < 0.4:
            out[a : a + 500] = rng.normal(0, rng.uniform(0.05, 0.6), len(out[a : a + 500]))  # a consonant
    out += rng.standard_normal(len(out), np.float32) * np.float32(breath)
    return (out * np.repeat(lfilter([0.2], [1, -0.8], loudness).astype(np.float32), _CONTROL))[:samples]


def _vowel_tables(note: int, tract: float, slope: float, rng: Generator) -> np.ndarray:
    """Return one cycle each of two random vowels, at unit RMS."""
    fundamental = 440 * 2 ** ((note - 69) / 12)
    number = np.arange(1, max(2, int(4900 / fundamental)))
    formants = _VOWELS[rng.integers(len(_VOWELS), size=2), :, None] * tract * rng.uniform(0.9, 1.1, (2, 3, 1))
    resonance = np.array([[1], [0.8], [0.7]]) / np.hypot(1, (number * fundamental - formants) / (50 + formants / 25))
    gains = (resonance.sum(axis=1) + 0.06) / number**slope
    spectrum = np.zeros((2, _TABLE // 2 + 1), complex)
    spectrum[:, number] = gains / np.linalg.norm(gains, axis=1, keepdims=True) * np.exp(1j * number**2)
    return (irfft(spectrum) * _TABLE / 2**0.5).astype(np.float32)
