"""The steps from the corpora to the `beats` parameters. Finished work is kept, so a second run resumes."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from ....errors import HarmonyError
from ....features.blocks import as_float32
from ....features.filters import RATE
from ....inputs.audio_file import SUFFIXES, AudioFile
from ....models.store import Parameters
from ...synthesis.band import CLIP_S
from ...synthesis.rhythm_band import RhythmBand
from .. import dataset
from . import examples, pseudo_labels

_SHARD_TAKES = 50
_RECORDINGS = 2  # of each take: playing costs more than recording
_SHARES = {"grooves": 1, "sketches": 0.5, "threes": 0.17}  # shards of each kind, for each of grooves
_DRY_SKETCHES = 0.6  # the share that has no room and no microphone
_VERSIONS, _DRY_RECORDINGS = 3, 0.5  # of each stretch of real music, and the share with no room
_REAL_TO_SYNTHETIC = 0.6  # clips in a round. Every synthetic one stays, so that no plain pattern is forgotten
_MOST_COPIES = 4  # of a real clip, so that a few recordings are not learnt by heart
_ROUNDS = 2  # of self-training; the second has the better teacher
_SELF_TRAINING = 0.8  # steps in a round, for each on the synthetic band alone
_KEEP = 0.2  # the share of the earlier weights in the result, which steadies it on plain patterns
InParallel = Callable[[Callable[[Any], None], Sequence[Any], str], None]


def make(
    data: Path, work: Path, hours: float, steps: int, seed: int, parallel: InParallel, music: Path | None = None
) -> dict[str, np.ndarray]:
    """Return the fitted arrays. The sample bank must be in `work`. The recordings in `music` need no labels."""
    from .trainer import fit

    recordings = _recordings(music) if music else []
    count = max(1, math.ceil(hours * 3600 / CLIP_S / _SHARD_TAKES))
    shards = [work / f"{kind}-{seed}/{n:04}" for kind, share in _SHARES.items() for n in range(round(count * share))]
    missing = [shard for shard in shards if not dataset.is_complete(shard)]
    parallel(partial(_write_shard, data, work, seed), missing, "Synthesising grooves")
    checkpoint = work / f"checkpoint-grooves-{count}-{steps}-{seed}.pt"
    synthetic = dataset.read_shards(shards)
    arrays = fit(synthetic, steps, seed, checkpoint).export()
    for number in range(1, 1 + _ROUNDS * bool(recordings)):
        folder, teacher = work / f"pseudo-labelled-{count}-{steps}-{seed}-{number}", Parameters(checkpoint, arrays)
        arrays = _self_trained(teacher, recordings, synthetic, folder, steps, seed + number, parallel)
    return arrays


def _self_trained(
    teacher: Parameters,
    recordings: list[Path],
    synthetic: list[tuple[np.ndarray, np.ndarray]],
    folder: Path,
    steps: int,
    seed: int,
    parallel: InParallel,
) -> dict[str, np.ndarray]:
    """Fine-tune a network on its own beats for the recordings, mixed with synthetic clips."""
    from .trainer import fit

    by_content = {dataset.digest(path.read_bytes()): path for path in recordings}
    real = _pseudo_labelled({folder / name: path for name, path in by_content.items()}, teacher, parallel)
    if not real:
        raise HarmonyError(f"the recordings hold no {CLIP_S:.0f} s of music with a steady beat")
    clips = synthetic + real * min(_MOST_COPIES, math.ceil(_REAL_TO_SYNTHETIC * len(synthetic) / len(real)))
    checkpoint = folder / f"checkpoint-{dataset.digest(*by_content)}.pt"
    tuned = fit(clips, math.ceil(_SELF_TRAINING * steps), seed, checkpoint, teacher).export()
    return {name: array + _KEEP * (teacher[name] - array) for name, array in tuned.items()}


def _recordings(music: Path) -> list[Path]:
    files = (path for path in sorted(music.rglob("*")) if not path.name.startswith("."))
    if not (paths := [path for path in files if path.suffix.lower() in SUFFIXES]):
        raise HarmonyError(f"{music} holds no audio file")
    return paths


def _pseudo_labelled(
    shards: dict[Path, Path], teacher: Parameters, parallel: InParallel
) -> list[tuple[np.ndarray, np.ndarray]]:
    """`shards` holds each one's recording. A recording with no sure stretch gets no shard."""
    missing = [(shard, path) for shard, path in shards.items() if not dataset.is_complete(shard)]
    parallel(partial(_write_recording, teacher), missing, "Finding the recordings' beats")
    return dataset.read_shards(filter(dataset.is_complete, shards))


def _write_recording(teacher: Parameters, task: tuple[Path, Path]) -> None:
    shard, path = task
    rng = np.random.default_rng(int(shard.name, 16))
    with AudioFile(path) as file:
        mono = np.concatenate([np.zeros(0), *(as_float32(block).mean(axis=1) for block in file)])
    takes = pseudo_labels.takes(resample_poly(mono, RATE, file.sample_rate).astype(np.float32), teacher)
    if clips := [examples.listen(take, rng, _DRY_RECORDINGS) for take in takes for _ in range(_VERSIONS)]:
        dataset.write_shard(shard, clips)


def _write_shard(data: Path, work: Path, seed: int, shard: Path) -> None:
    band, rng = _band(data, work), np.random.default_rng([seed, int(shard.name), 2])
    if shard.parent.name.startswith("sketches"):
        clips = (examples.listen(band.sketch(rng), rng, _DRY_SKETCHES) for _ in range(_SHARD_TAKES * _RECORDINGS))
    else:
        play = band.in_threes if shard.parent.name.startswith("threes") else band.keep_time
        takes = (play(rng) for _ in range(_SHARD_TAKES))
        clips = (examples.listen(take, rng) for take in takes for _ in range(_RECORDINGS))
    dataset.write_shard(shard, clips)


@cache
def _band(data: Path, work: Path) -> RhythmBand:
    return RhythmBand(data, work / "bank")
