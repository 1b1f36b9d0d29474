"""The training set of `clavier`: performances as the roll describes them, step by step."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._ext.clavier.roll import AHEAD_FEATURES, STEP_FEATURES, StepFeatures
from ....midi.roll import AHEAD_S, BEFORE_ANY, GATHER_S, next_step
from ...corpora.songs import Song
from ...progress import progress
from ...synthesis.sequencer import Performance, Sequencer
from ..dataset import IGNORE, frame_labels

CLIP_S = 36.0
CHUNK = 64  # steps that a gradient reaches back
FEATURE_SCALE = 127
_HELD_OUT_EVERY = 15
_EARLY_S = 0.06  # a note this much before a change belongs to the new chord


class Clip(NamedTuple):
    features: np.ndarray  # (steps, 12, the step's and then the next moments'), uint8
    labels: np.ndarray  # (steps, 3): chord class, bass and key, as in dataset.py


def split(songs: Sequence[Song]) -> tuple[list[Song], list[Song]]:
    """Return the songs to learn from, and those held out for choosing settings."""
    return [song for n, song in enumerate(songs, 1) if n % _HELD_OUT_EVERY], list(
        songs[_HELD_OUT_EVERY - 1 :: _HELD_OUT_EVERY]
    )


def describe(performance: Performance) -> Clip:
    """Return as many whole chunks as the performance fills."""
    table, steps, step = performance.table, [], BEFORE_ANY
    while math.isfinite((step := next_step(table, step)).time):
        steps.append(step)
    del steps[len(steps) // CHUNK * CHUNK :]
    now, ahead = (np.zeros((len(steps), 12, width), np.float32) for width in (STEP_FEATURES, AHEAD_FEATURES))
    describer = StepFeatures(GATHER_S, AHEAD_S)
    for row, step in enumerate(steps):
        describer.step(table, step.time, now[row])
        describer.ahead(table, step.time, ahead[row])
    labels = frame_labels(performance.spans, np.array([step.time + _EARLY_S for step in steps]))
    labels[[step.is_rest for step in steps]] = IGNORE
    return Clip(np.rint(np.concatenate([now, ahead], 2) * FEATURE_SCALE).astype(np.uint8), labels)


def make(billboard: Sequence[Song], pop909: Sequence[Song], hours: float, seed: int) -> list[Clip]:
    sequencer, count = Sequencer(billboard, pop909), math.ceil(hours * 3600 / CLIP_S)
    clips = (
        describe(sequencer.perform(CLIP_S, np.random.default_rng([seed, number])))
        for number in progress(range(count), "Sequencing", count)
    )
    return [clip for clip in clips if len(clip.labels)]
