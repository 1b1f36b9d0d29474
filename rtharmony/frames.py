"""Each hop's chroma and its chord and key probabilities, as arrays."""

import math
import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import batch
from .analyzer import Analyzer
from .decoding.model import Evidence
from .errors import HarmonyError
from .features.engine import BASS, TREBLE
from .features.filters import RESAMPLER_DELAY_S
from .inputs.formats.stream import Stream
from .inputs.part import Part
from .models import catalogue
from .theory import spelling
from .theory.encoding import decode
from .theory.keys import KEYS

_FLOOR = 1e-30


class FrameArrays(NamedTuple):
    """One row for each hop."""

    times: np.ndarray  # where the hop starts, in seconds
    chroma: np.ndarray  # (hops, 12) from C: magnitudes from C3 to B6, where 1 is the recent peak of one band
    bass_chroma: np.ndarray  # (hops, 12): the same from C1 to B2
    chords: np.ndarray  # (hops, 73): the acoustic model's probabilities, before the decoder
    keys: np.ndarray  # (hops, 24): probabilities, given the whole input
    chord_labels: list[str]  # of the columns
    key_labels: list[str]


def analyze_frames(
    path: batch.Source,
    *,
    channels: Sequence[int] | None = None,
    sample_rate: float | None = None,
    start_s: float = 0,
    duration_s: float | None = None,
    model: str | os.PathLike[str] = "stage",
    tuning_hz: float = 440,
) -> FrameArrays:
    """Return what an offline analysis hears in each hop of some audio. The arguments are those of analyze_file."""
    part = Part.of(start_s, duration_s)
    if (kind := catalogue.find(model)[0]) != "stage":
        raise HarmonyError(f"{kind} gives no probabilities for each hop; use stage, or a parameter file of it")
    source = batch.named(path) if isinstance(path, str | os.PathLike) else path
    with batch.opened(source, channels, sample_rate) as file:
        if isinstance(file, Stream):
            raise HarmonyError(f"{file.name} is MIDI, which has no hops; use analyze_file")
        analyzer = Analyzer(file.sample_rate, model=model, offline=True, tuning_hz=tuning_hz)
        scorer, engine = analyzer._model, analyzer._engine
        chromas, evidence = [np.zeros((0, 24), np.float32)], []

        def keep(scores: Evidence) -> None:
            evidence.append(Evidence(scores.chords.copy(), scores.keys.copy()))

        for block in part.blocks(file, file.sample_rate, file.name):
            for frames in engine.process(analyzer._validator.take(block)):
                chromas.append(np.hstack([frames.chroma(TREBLE), frames.chroma(BASS)]))
                keep(scorer.score(frames))
    if not (hops := engine.frames):
        raise HarmonyError(f"{file.name} is shorter than one hop of {1000 * scorer.step_s:.0f} ms")
    for scores in scorer.finish(engine.ring_out(scorer.first_frame)):
        keep(scores)

    # A row of evidence and a frame of chroma each describe a hop some way back.
    rows = scorer.first_frame + np.arange(hops)
    times = np.maximum(0, (rows + 1) * scorer.step_s - scorer.delay_s - RESAMPLER_DELAY_S)
    chroma_lag = math.floor(scorer.windows[0].delay_s / scorer.step_s)
    chroma = np.concatenate(chromas)[np.minimum(np.arange(hops) + chroma_lag, hops - 1)]
    chords = _softmax(np.concatenate([scores.chords for scores in evidence])[rows])
    keys = _key_posteriors(np.concatenate([scores.keys for scores in evidence])[rows], scorer.grammar().modulation)
    chord_labels = [*(spelling.label(decode(code), None) for code in range(chords.shape[1] - 1)), "N"]
    return FrameArrays(
        part.start_s + times, chroma[:, :12], chroma[:, 12:], chords, keys, chord_labels, [key.name for key in KEYS]
    )


def _softmax(scores: np.ndarray) -> np.ndarray:
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _key_posteriors(scores: np.ndarray, modulation: np.ndarray) -> np.ndarray:
    """One hop says little of the key, so its scores are joined by the forward-backward algorithm."""
    odds, moves = _softmax(scores.astype(float)) + _FLOOR, np.exp(modulation.max(axis=(2, 3)).astype(float))
    posteriors, belief = np.empty_like(odds), np.ones(len(moves))
    for hop, heard in enumerate(odds):
        posteriors[hop] = belief = heard * np.einsum("k,kl->l", belief / belief.sum(), moves)
    belief = np.ones(len(moves))
    for hop in reversed(range(len(odds))):
        posteriors[hop] *= belief
        belief = np.einsum("kl,l->k", moves, odds[hop] * belief / belief.sum())
    return (posteriors / posteriors.sum(axis=1, keepdims=True)).astype(np.float32)
