"""The beat network's training set, in shards like those of dataset.py.

Features are (frames, 80; int8). Labels are (frames, 5; float16): nearness to a beat from 0 to 1, that beat's position
in its bar, the tempo, the metre, and 1 for compound time. All but the first are 0 where there is no pulse.
The position is also 0 where the bars are not known.
"""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from ....beats.onsets import INPUTS, STEP_S, RhythmEngine, frame_time
from ....features.filters import RATE
from ...synthesis import effects
from ...synthesis.chance import log_uniform, pick
from ...synthesis.rhythm_band import TimedTake

CLIP_FRAMES = 1400
FEATURE_SCALE = 24
_BEAT_SPREAD_S = 1.1 * STEP_S
_SPEEDS = (0.91, 1.1)
_BALANCE_DB = 3.5  # how far each part's level differs between recordings
_PICKUP_SHARE, _SHORT_SHARE = 0.3, 0.035
_FEWEST_BEATS = 16
_MOST_BASS_BOOST = 2.0  # records have about twice the bass of a raw mix


def listen(take: TimedTake, rng: Generator, dry_share: float = 0.1) -> tuple[np.ndarray, np.ndarray]:
    """Return the features and labels of a take, mixed and recorded anew and played a little fast or slow."""
    rate = 25 * round(RATE * log_uniform(rng, *_SPEEDS) / 25)
    take = _trimmed(take._replace(parts=[_mixed(take.parts, rng)]), rng)
    audio = effects.at_level(take.parts[0], -20) if rng.random() < dry_share else effects.record(take.parts[0], rng)
    heard = [rows.copy() for rows, _ in RhythmEngine(rate).process(np.ascontiguousarray(audio, np.float32)[:, None])]
    features = np.concatenate([*heard, np.zeros((CLIP_FRAMES, INPUTS))])[:CLIP_FRAMES]
    labels = frame_labels(take.beats * RATE / rate, take.positions, take.meter, take.compound)
    return np.clip(np.rint(features * FEATURE_SCALE), -127, 127).astype(np.int8), labels


def _trimmed(take: TimedTake, rng: Generator) -> TimedTake:
    """Some takes open with a pickup or in mid flow, and some stop after a bar or a few."""
    (audio,), beats, positions = take.parts, take.beats, take.positions
    if len(beats) < _FEWEST_BEATS:
        return take
    if rng.random() < _PICKUP_SHARE:
        first = int(rng.integers(1, take.meter))
        cut_s, rest_s = pick(
            rng, ((beats[first] - 0.01, rng.uniform(0, 1)), (rng.uniform(*beats[first - 1 : first + 1]), 0))
        )
        audio = np.r_[np.zeros(round(rest_s * RATE), np.float32), audio[round(cut_s * RATE) :]]
        beats, positions = beats[first:] - cut_s + rest_s, positions[first:]
    if rng.random() < _SHORT_SHARE:
        count = min(len(beats) - 1, take.meter * pick(rng, (1, 1, 2, 4)))
        audio[round((beats[count] - 0.02) * RATE) :] = 0
        beats, positions = beats[:count], positions[:count]
    return take._replace(parts=[audio], beats=beats, positions=positions)


def _mixed(parts: list[np.ndarray], rng: Generator) -> np.ndarray:
    mix = np.sum([part * np.float32(10 ** (rng.normal(0, _BALANCE_DB) / 20)) for part in parts], axis=0)
    bass = lfilter([0.09], [1, -0.91], mix)  # below 170 Hz
    return (mix + rng.uniform(0, _MOST_BASS_BOOST) * bass).astype(np.float32)


def frame_labels(beats: np.ndarray, positions: np.ndarray, meter: int, compound: bool) -> np.ndarray:
    labels = np.zeros((CLIP_FRAMES, 5), np.float16)
    if len(beats):
        times = frame_time(0) + np.arange(CLIP_FRAMES) * STEP_S
        nearest = np.searchsorted((beats[1:] + beats[:-1]) / 2, times)
        playing = (times > beats[0] - 0.05) & (times < beats[-1] + 0.05)
        labels[:, 0] = np.exp(-0.5 * ((times - beats[nearest]) / _BEAT_SPREAD_S) ** 2)
        labels[:, 1] = positions[nearest] * playing
        labels[:, 2] = 60 / np.gradient(beats)[nearest] * playing
        labels[:, 3] = meter * playing
        labels[:, 4] = playing & compound
    return labels
