"""The beat network's training set, in shards like those of dataset.py.

Features are (frames, 80; int8). Labels are (frames, 4; float16): nearness to a beat from 0 to 1, that beat's position
in its bar, the tempo, and the metre. The last three are 0 where there is no pulse.
"""

import numpy as np
from numpy.random import Generator

from ...features.filters import RATE
from ...features.rhythm import INPUTS, STEP_S, RhythmEngine, frame_time
from ..synthesis import effects
from ..synthesis.chance import log_uniform
from ..synthesis.rhythm_band import TimedTake

CLIP_FRAMES = 1400
FEATURE_SCALE = 24
_BEAT_SPREAD_S = 1.1 * STEP_S
_SPEEDS = (0.89, 1.12)


def listen(take: TimedTake, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the features and labels of a take, recorded anew and played a little fast or slow."""
    rate = 25 * round(RATE * log_uniform(rng, *_SPEEDS) / 25)
    audio = effects.record(take.audio, rng) if rng.random() < 0.9 else effects.at_level(take.audio, -20)
    heard = [rows.copy() for rows, _ in RhythmEngine(rate).process(np.ascontiguousarray(audio, np.float32)[:, None])]
    features = np.concatenate([*heard, np.zeros((CLIP_FRAMES, INPUTS))])[:CLIP_FRAMES]
    labels = frame_labels(take.beats * RATE / rate, take.positions, take.meter)
    return np.clip(np.rint(features * FEATURE_SCALE), -127, 127).astype(np.int8), labels


def frame_labels(beats: np.ndarray, positions: np.ndarray, meter: int) -> np.ndarray:
    labels = np.zeros((CLIP_FRAMES, 4), np.float16)
    if len(beats):
        times = frame_time(0) + np.arange(CLIP_FRAMES) * STEP_S
        nearest = np.searchsorted((beats[1:] + beats[:-1]) / 2, times)
        playing = (times > beats[0] - 0.05) & (times < beats[-1] + 0.05)
        labels[:, 0] = np.exp(-0.5 * ((times - beats[nearest]) / _BEAT_SPREAD_S) ** 2)
        labels[:, 1] = positions[nearest] * playing
        labels[:, 2] = 60 / np.gradient(beats)[nearest] * playing
        labels[:, 3] = meter * playing
    return labels
