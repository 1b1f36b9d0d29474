"""What happens to sound between the player and the analyzer: amplifiers, rooms, microphones, noise, codecs."""

import io

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft
from scipy.signal import lfilter

from ...features.filters import RATE
from .chance import log_uniform, pick


def at_level(audio: np.ndarray, decibels: float) -> np.ndarray:
    """Scale so that the louder stretches have this RMS."""
    power = np.square(audio[: len(audio) // 2048 * 2048]).reshape(-1, 2048).mean(axis=1)
    return audio * np.float32(10 ** (decibels / 20) / np.sqrt(np.sort(power)[-len(power) // 3 :].mean() + 1e-14))


def _curve(size: int, roughness_db: float, rng: Generator, low_hz: float = 20, high_hz: float = 2e4) -> np.ndarray:
    """A random smooth gain for each bin of an FFT of `size`, between a high-pass and a low-pass."""
    hertz = np.maximum(np.fft.rfftfreq(size, 1 / RATE), 1)
    knots = rng.normal(0, roughness_db, 16) + rng.normal(0, roughness_db / 4) * np.arange(-8, 8)
    gain = 10 ** (np.interp(np.log2(hertz / 30) * 2, range(16), knots) / 20)
    return gain / np.hypot(1, (low_hz / hertz) ** pick(rng, (2, 2, 4))) / np.hypot(1, (hertz / high_hz) ** 3)


def _convolve(audio: np.ndarray, response: np.ndarray, delay: int) -> np.ndarray:
    """Overlap-add, with the response's own `delay` taken off."""
    size = next_fast_len(4 * len(response), real=True)
    step = size - len(response)
    blocks = np.pad(audio, (0, -len(audio) % step + step)).reshape(-1, step)
    pieces = irfft(rfft(blocks, size) * rfft(response.astype(np.float32), size), size)
    pieces[1:, : len(response)] += pieces[:-1, step:]
    return pieces[:, :step].ravel()[delay : delay + len(audio)]


def equalise(
    audio: np.ndarray, roughness_db: float, rng: Generator, low_hz: float = 20, high_hz: float = 2e4
) -> np.ndarray:
    taps = np.roll(irfft(_curve(512, roughness_db, rng, low_hz, high_hz)), 256) * np.hanning(512)
    return _convolve(audio, taps, 256)


def distort(audio: np.ndarray, drive: float) -> np.ndarray:
    return np.tanh(at_level(audio, 0) * np.float32(drive) + np.float32(0.15)) - np.float32(np.tanh(0.15))


def chorus(audio: np.ndarray, rng: Generator) -> np.ndarray:
    time = np.arange(len(audio))
    hertz = log_uniform(rng, 0.3, 6)
    sweep = np.sin(time.astype(np.float32) * np.float32(2 * np.pi * hertz / RATE)) * RATE * 0.001 / hertz
    return audio + audio.take(time - 150 + (sweep * rng.uniform(0.4, 1.4)).astype(np.intp), mode="clip")


def room(audio: np.ndarray, rng: Generator) -> np.ndarray:
    """Anything from a cupboard to a hall, sometimes with a tape echo."""
    seconds = log_uniform(rng, 0.12, 1.8)
    time = np.arange(int(RATE * max(0.25, seconds * 0.7))) / RATE
    response = rng.standard_normal(len(time)) * np.exp(-6.9 * time / seconds) * (time > rng.uniform(0.002, 0.02))
    response *= 10 ** (rng.uniform(-18, 5 if seconds < 0.6 else -1) / 20) / np.linalg.norm(response)
    response[0] = 1
    response[rng.integers(8, 250, 3)] += rng.normal(0, 0.2, 3)
    if rng.random() < 0.12:
        response[int(rng.uniform(0.07, 0.22) * RATE)] += rng.uniform(0.2, 0.5)
    return _convolve(audio, response, 0)


def compress(audio: np.ndarray, rng: Generator) -> np.ndarray:
    power = np.square(np.pad(audio, (0, -len(audio) % 64))).reshape(-1, 64).mean(axis=1)
    keep = rng.uniform(0.8, 0.98)
    envelope = lfilter([1 - keep], [1, -keep], power) / (power.mean() + 1e-12) + 0.03
    return audio * np.repeat(envelope ** -rng.uniform(0.15, 0.4), 64)[: len(audio)].astype(np.float32)


def noise(samples: int, rng: Generator) -> np.ndarray:
    """Hiss, rumble or anything between, steady or in gusts."""
    white = rng.standard_normal(samples, np.float32)
    coloured = equalise(lfilter([1], [1, -pick(rng, (0, 0.7, 0.95, 0.995))], white).astype(np.float32), 5, rng)
    if rng.random() < 0.3:
        swell = np.exp(rng.normal(0, 0.8, int(log_uniform(rng, 10, 400))))
        coloured *= np.interp(np.linspace(0, len(swell) - 1, samples), range(len(swell)), swell).astype(np.float32)
    return at_level(coloured, 0)


def hum(samples: int, rng: Generator) -> np.ndarray:
    """Mains hum or buzz at 50 or 60 Hz."""
    number = np.arange(1, pick(rng, (2, 4, 6, 8, 12, 20, 70)))
    gains = number ** -rng.uniform(0, 1.8) * np.exp(rng.normal(0, pick(rng, (0, 0.5, 1)), len(number)))
    gains[pick(rng, (1, 1, 0)) :: 2] *= pick(rng, (1, 1, 0.2, 0.01))
    cycle = irfft(np.r_[0, gains * np.exp(2j * np.pi * rng.random(len(number)))], 8192).astype(np.float32)
    step = pick(rng, (50, 60)) * rng.uniform(0.996, 1.004) * 8192 / RATE
    return at_level(cycle[(np.arange(samples) * step).astype(np.intp) % 8192], 0)


def mp3(audio: np.ndarray, rng: Generator) -> np.ndarray:
    file = io.BytesIO()
    quiet = audio / (np.abs(audio).max() + 1e-9) / 2
    soundfile.write(file, quiet, RATE, format="MP3", compression_level=rng.uniform(0.7, 0.95))
    file.seek(0)
    decoded = soundfile.read(file, dtype="float32")[0][: len(audio)]
    return np.pad(decoded, (0, len(audio) - len(decoded)))


def record(audio: np.ndarray, rng: Generator) -> np.ndarray:
    """Put a finished performance through a random room, microphone and recorder."""
    if rng.random() < 0.8:
        audio = room(audio, rng)
    low_hz = log_uniform(rng, 90, 320) if rng.random() < 0.25 else rng.uniform(20, 80)
    audio = equalise(audio, rng.uniform(0, 4), rng, low_hz, log_uniform(rng, 1500, 15000))
    if rng.random() < 0.35:
        audio = compress(audio, rng)
    if rng.random() < 0.15:
        audio = distort(audio, log_uniform(rng, 0.2, 1.2))
    audio = at_level(audio, 0)
    if rng.random() < 0.15:  # a fade, a swell, or a sudden drop
        knots = np.sort(rng.uniform(0, len(audio), 4))
        audio *= np.interp(np.arange(len(audio)), knots, 10 ** rng.uniform(-1.3, 0, 4)).astype(np.float32)
    if rng.random() < 0.6:
        audio += noise(len(audio), rng) * np.float32(10 ** (rng.uniform(-55, -10) / 20))
    if rng.random() < 0.15:
        audio += hum(len(audio), rng) * np.float32(10 ** (rng.uniform(-50, -18) / 20))
    if rng.random() < 0.12:
        audio = mp3(audio, rng)
    return at_level(audio, rng.uniform(-55, -12))
