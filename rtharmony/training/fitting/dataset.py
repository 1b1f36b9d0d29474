"""The network's training set: performances as the engine hears them, stored in shards.

A shard is a folder of `features.npy` (clips, frames, 12, 56; int8) and `labels.npy` (clips, frames, 7; int16):
chord class, bass pitch class, key, root, and 0 or 1 for each of the network's ALTERATIONS, with -1 where there is
nothing to learn.
"""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.random import Generator

from ..._ext.dsp.bands import Whitener
from ...features.engine import HOP, ChromaEngine
from ...features.filters import RATE, RESAMPLER_DELAY_S
from ...system.storage import replacing
from ...theory.chords import QUALITY_NAMES, WITH_NINTH, Chord
from ...theory.encoding import encode, triad_code
from ..corpora.songs import Span
from ..synthesis.band import Take

CLIP_FRAMES = 600
LABELS = 7  # for each frame
SHARD_CLIPS = 100
FEATURE_SCALE = 32
NO_CHORD = 12 * len(QUALITY_NAMES)  # the class after the chords' codes
IGNORE = -1
# Each class's triad. No chord gives 72, and IGNORE, as the last entry, gives itself.
TRIAD_OF = np.array([triad_code(Chord(root, name)) for name in QUALITY_NAMES for root in range(12)] + [72, IGNORE])


def frame_labels(spans: list[Span], times: np.ndarray) -> np.ndarray:
    labels = np.full((len(times), 3), IGNORE, np.int16)
    for start, end, harmony, key in spans:
        rows = slice(*np.searchsorted(times, (start, end)))
        if harmony is None:
            labels[rows, 0] = NO_CHORD
            continue
        labels[rows, 2] = key.index if key else IGNORE
        if chord := harmony.chord:
            labels[rows, 0] = encode(Chord(chord.root, chord.quality))
            labels[rows, 1] = (chord.root + chord.bass) % 12
    return labels


def alteration_labels(take: Take, times: np.ndarray) -> np.ndarray:
    """Return each frame's root, and whether its chord has a ninth, no third, and a seventh over a suspended fourth.

    People often write a power chord as a triad, so the label of a real recording cannot vouch for a third.
    """
    labels = np.full((len(times), 4), IGNORE, np.int16)
    for start, end, harmony, _ in take.spans:
        if not harmony or not harmony.steps:
            continue
        quality = harmony.chord.quality if harmony.chord else None
        rows = labels[slice(*np.searchsorted(times, (start, end)))]
        rows[:, 0] = harmony.root
        if harmony.steps == {0, 7} or (take.thirdless and 7 in harmony.steps):
            rows[:, 2] = 1
            continue
        if quality in WITH_NINTH:
            rows[:, 1] = 2 in harmony.steps
        if quality and take.thirdless is not None:
            rows[:, 2] = 0
        if quality == "sus4":
            rows[:, 3] = 10 in harmony.steps
    return labels


def listen(take: Take, rng: Generator, known_tuning: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Return one clip's features and labels. The clip is detuned by misstating its sample rate."""
    cents = rng.normal(0, 8)
    if known_tuning and rng.random() < 0.35:
        cents = rng.uniform(-45, 45)
    rate = round(RATE * 2 ** (cents / 1200))
    features = np.zeros((2 * CLIP_FRAMES, 12, 56), np.float32)
    heard_cents = np.zeros(len(features))
    engine = ChromaEngine(rate)
    whitener = Whitener(engine.rows.pitch)
    for frames in engine.process(np.ascontiguousarray(take.audio, np.float32)[:, None]):
        whitener.advance(len(frames))
        features[frames.first : frames.first + len(frames)] = whitener.features[: len(frames)]
        heard_cents[frames.first : frames.first + len(frames)] = frames.cents
    times = ((np.arange(CLIP_FRAMES) + 0.5) * HOP / RATE - RESAMPLER_DELAY_S) * rate / RATE
    labels = np.hstack([frame_labels(take.spans, times), alteration_labels(take, times)])
    if known_tuning:  # where the tuner has taken the neighbouring semitone, the labels do not describe the input
        labels[(np.abs(heard_cents[:CLIP_FRAMES] - cents) > 55) & (labels[:, 0] != NO_CHORD)] = IGNORE
    return np.clip(np.rint(features[:CLIP_FRAMES] * FEATURE_SCALE), -127, 127).astype(np.int8), labels


def write_shard(folder: Path, clips: Iterable[tuple[np.ndarray, np.ndarray]]) -> None:
    """`labels.npy` is written last and marks the shard as complete."""
    for name, arrays in zip(("features.npy", "labels.npy"), zip(*clips, strict=True), strict=True):
        with replacing(folder / name) as temporary:
            np.save(temporary, np.array(arrays))


def is_complete(folder: Path) -> bool:
    return (folder / "labels.npy").exists()


def read_shards(folders: Iterable[Path]) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return (features, labels) for every clip; the features stay on disk."""
    return [
        clip
        for folder in folders
        for clip in zip(np.asarray(np.load(folder / "features.npy", "r")), np.load(folder / "labels.npy"), strict=True)
    ]


def digest(*parts: object) -> str:
    """Return a name for a shard or a checkpoint that changes with what it is made from."""
    state = hashlib.sha256()
    for part in parts:
        state.update(part if isinstance(part, bytes) else repr(part).encode())
    return state.hexdigest()[:12]
