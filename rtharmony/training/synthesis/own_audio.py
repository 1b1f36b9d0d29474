"""A user's own recordings with .lab files, as training clips."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from ..._ext.dsp.stft import Mixer
from ...errors import HarmonyError
from ...features.blocks import as_float32
from ...features.filters import RATE
from ...inputs import audio_file
from ..corpora.songs import Span, read_spans
from . import charts, effects
from .band import CLIP_S, SAMPLES, Take

VERSIONS = 4  # of each recording: as it is, then through random rooms and microphones

log = logging.getLogger(__name__)


class Recording(NamedTuple):
    path: Path
    spans: list[Span]


def find_recordings(folder: Path) -> list[Recording]:
    """Pair each audio file with NAME.chords.lab or NAME.lab, and with NAME.keys.lab if there is one."""
    recordings = []
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() not in audio_file.SUFFIXES or path.name.startswith("."):
            continue
        suffix = next((s for s in (".chords.lab", ".lab", ".LAB") if path.with_suffix(s).exists()), None)
        if suffix is None:
            log.warning("%s has no %s beside it and is left out", path, path.with_suffix(".lab").name)
            continue
        keys = path.with_suffix(".keys.lab")
        chords, name = path.with_suffix(suffix).read_bytes(), str(path.with_suffix(""))
        if not (spans := read_spans(name, chords, keys.read_bytes() if keys.exists() else None, suffix)):
            raise HarmonyError(f"{name}{suffix} holds no chords; each line needs a start, an end and a label")
        recordings.append(Recording(path, spans))
    if not recordings:
        raise HarmonyError(f"{folder} holds no audio file with a NAME.lab beside it")
    return recordings


def takes(recording: Recording, rng: np.random.Generator) -> Iterator[Take]:
    with audio_file.AudioFile(recording.path) as file:
        samples = np.concatenate([as_float32(block).copy() for block in file])
    audio = resample_poly(Mixer(samples.shape[1], file.sample_rate).mono(samples), RATE, file.sample_rate)
    for version in range(VERSIONS):
        for start in range(0, len(audio), SAMPLES - 2 * RATE):
            clip = audio[start : start + SAMPLES].astype(np.float32)
            spans = charts.excerpt(recording.spans, start / RATE, min(CLIP_S, len(clip) / RATE), 1, 0)
            clip = np.pad(clip, (0, SAMPLES - len(clip)))
            yield Take(effects.record(clip, rng) if version else clip, spans)
