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

_FEW_S = 3600  # with less audio than this, each recording is heard in more versions
_SHORTEST_S = 7  # of a recording's last clip, the rest of which is padding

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


def versions_of(recordings: list[Recording]) -> int:
    return 4 if sum(recording.spans[-1].end for recording in recordings) < _FEW_S else 2


def whole(recording: Recording, rng: np.random.Generator | None = None) -> Take:
    """Return a recording at the engine's rate: as it is, or with `rng` through a random room and microphone."""
    with audio_file.AudioFile(recording.path) as file:
        samples = np.concatenate([as_float32(block).copy() for block in file])
    mono = Mixer(samples.shape[1], file.sample_rate).mono(samples)
    audio = resample_poly(mono, RATE, file.sample_rate).astype(np.float32)
    return Take(effects.record(audio, rng) if rng else audio, recording.spans, thirdless=None)


def takes(recording: Recording, versions: int, rng: np.random.Generator) -> Iterator[Take]:
    """Yield a recording's clips as they are, and then through random rooms and microphones."""
    audio = whole(recording).audio
    for version in range(versions):
        for start in range(0, max(1, len(audio) - _SHORTEST_S * RATE), SAMPLES - 2 * RATE):
            clip = audio[start : start + SAMPLES]
            spans = charts.excerpt(recording.spans, start / RATE, min(CLIP_S, len(clip) / RATE), 1, 0)
            clip = np.pad(clip, (0, SAMPLES - len(clip)))
            yield Take(effects.record(clip, rng) if version else clip, spans, thirdless=None)
