"""Machines that keep time: invented drums and metronomes. Unlike a sampled kit, they may be bare tones or noise."""

import numpy as np
from numpy.random import Generator

from ...features.filters import RATE
from . import effects
from .arranger import Tone
from .chance import log_uniform, pick
from .rhythm_section import Slot

_TIME = np.arange(int(0.7 * RATE), dtype=np.float32) / RATE
# General MIDI percussion
_KICKS, _SNARES, _TOMS = (35, 36), (38, 39, 40), (41, 43, 45, 47, 48, 50)
_HATS, _CYMBALS = (42, 44, 54, 69, 70), (46, 49, 51, 57, 59)


def program(tones: list[Tone], samples: int, rng: Generator) -> np.ndarray:
    """Play a drum part exactly in time, on a kit that is invented for it."""
    sounds = {pitch: _drum(pitch, rng) for pitch in sorted({tone.pitch for tone in tones})}
    dynamics = pick(rng, (0.2, 0.6, 1))
    return _mix([(tone.start, sounds[tone.pitch] * np.float32(tone.gain**dynamics)) for tone in tones], samples)


def metronome(slots: list[Slot], samples: int, rng: Generator) -> np.ndarray:
    """Click on each beat. The bar line is higher or louder or both, and a few tick softly between beats."""
    hertz, decay_s, noisy = log_uniform(rng, 500, 2500), log_uniform(rng, 0.003, 0.03), pick(rng, (0, 0, 0.3, 3))
    click = _click(hertz, decay_s, noisy, rng)
    higher, louder = pick(rng, (1, rng.uniform(1.2, 2), rng.uniform(1.2, 2))), pick(rng, (1, rng.uniform(1.3, 2.5)))
    if higher == louder == 1:  # no label could be learnt from even clicks
        louder = rng.uniform(1.3, 2.5)
    accent = (click if higher == 1 else _click(hertz * higher, decay_s, noisy, rng)) * np.float32(louder)
    hits = [(slot.time, click if slot.place else accent) for slot in slots if slot.place % 4 == 0]
    if rng.random() < 0.1:
        tick = click * np.float32(rng.uniform(0.1, 0.3))
        hits += [(slot.time, tick) for slot in slots if slot.place % 4 == 2]
    return _mix(hits, samples)


def _mix(hits: list[tuple[float, np.ndarray]], samples: int) -> np.ndarray:
    out = np.zeros(samples + len(_TIME), np.float32)
    for time, sound in hits:
        if 0 <= (first := round(time * RATE)) < samples:
            out[first : first + len(sound)] += sound
    return out[:samples]


def _drum(pitch: int, rng: Generator) -> np.ndarray:
    if pitch in _KICKS:
        body = _thump(rng.uniform(42, 75), rng.uniform(0, 3), log_uniform(rng, 0.03, 0.2), rng)
        return body + _hiss(300, 0.004, rng) * pick(rng, (0, 0, 0.1, 0.5))
    if pitch in _SNARES:
        body = _thump(rng.uniform(150, 280), rng.uniform(0, 0.5), log_uniform(rng, 0.02, 0.07), rng)
        return _hiss(log_uniform(rng, 40, 1200), log_uniform(rng, 0.02, 0.09), rng) + body * pick(rng, (0, 0.3, 0.8))
    if pitch in _TOMS:
        return _thump(85 * 2 ** ((pitch - 41) / 8), rng.uniform(0.1, 0.8), log_uniform(rng, 0.05, 0.15), rng)
    if pitch in _HATS + _CYMBALS:
        decay_s = log_uniform(rng, 0.006, 0.035) if pitch in _HATS else log_uniform(rng, 0.04, 0.2)
        return _hiss(log_uniform(rng, 600, 5000), decay_s, rng) * np.float32(log_uniform(rng, 0.2, 1))
    return _click(log_uniform(rng, 200, 2500), log_uniform(rng, 0.008, 0.06), pick(rng, (0, 0.3)), rng)


def _thump(hertz: float, drop: float, decay_s: float, rng: Generator) -> np.ndarray:
    """A sine that starts `drop` times its frequency higher, and falls to it."""
    fall_s = log_uniform(rng, 0.008, 0.05)
    cycles = hertz * (_TIME + drop * fall_s * (1 - np.exp(-_TIME / fall_s)))
    return np.sin(2 * np.pi * cycles) * _envelope(decay_s, rng)


def _hiss(low_hz: float, decay_s: float, rng: Generator) -> np.ndarray:
    noise = effects.equalise(rng.standard_normal(len(_TIME), np.float32), 2, rng, low_hz)
    return noise / np.abs(noise).max() * _envelope(decay_s, rng)


def _click(hertz: float, decay_s: float, noisy: float, rng: Generator) -> np.ndarray:
    return (_thump(hertz, 0, decay_s, rng) + noisy * _hiss(hertz / 2, decay_s, rng)) / (1 + noisy)


def _envelope(decay_s: float, rng: Generator) -> np.ndarray:
    """It dies away, or is cut off before it has."""
    length_s = min(float(_TIME[-1]), decay_s * pick(rng, (2.5, 4, 12)))
    return np.exp(-_TIME / decay_s) * np.clip((length_s - _TIME) / 0.004, 0, 1)
