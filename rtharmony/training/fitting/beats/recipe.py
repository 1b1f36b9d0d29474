"""The steps from the corpora to the `beats` parameters. Finished work is kept, so a second run resumes."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import HarmonyError
from ....models.store import Parameters
from ...synthesis.band import CLIP_S
from ...synthesis.rhythm_band import RhythmBand
from .. import dataset
from . import examples, recordings

_SHARD_TAKES = 50
_RECORDINGS = 2  # of each take: playing costs more than recording
_SHARES = {"grooves": 1, "sketches": 0.5, "threes": 0.17, "voices": 0.2}  # shards of each kind, for each of grooves
_DRY_SKETCHES = 0.6  # the share that has no room and no microphone
_REAL_TO_SYNTHETIC = 0.6  # clips in a round, at least. Every synthetic one stays, so that no plain pattern is forgotten
_MOST_COPIES = 4  # of a real clip, so that a few recordings are not learnt by heart
_NO_MUSIC_COPIES = 3  # with fewer, noises give more false beats
_ROUNDS = (0.8, 2.8)  # each one's steps of self-training, for each step on the band. The second has the better teacher
_KEEP = 0.2  # the share of the earlier weights in the result, which steadies it on plain patterns
InParallel = Callable[[Callable[[Any], None], Sequence[Any], str], None]
Clips = list[tuple[np.ndarray, np.ndarray]]


def make(
    data: Path, work: Path, hours: float, steps: int, seed: int, parallel: InParallel, music: Path | None = None
) -> dict[str, np.ndarray]:
    """Return the fitted arrays. The sample bank must be in `work`. The recordings in `music` need no labels."""
    from .trainer import fit

    found = recordings.find(music) if music else None
    count = max(1, math.ceil(hours * 3600 / CLIP_S / _SHARD_TAKES))
    shards = [work / f"{kind}-{seed}/{n:04}" for kind, share in _SHARES.items() for n in range(round(count * share))]
    missing = [shard for shard in shards if not dataset.is_complete(shard)]
    parallel(partial(_write_shard, data, work, seed), missing, "Synthesising grooves")
    run = f"{len(shards)}-{steps}-{seed}"
    checkpoint, labelled = work / f"checkpoint-grooves-{run}.pt", dataset.read_shards(shards)
    arrays = fit(labelled, steps, seed, checkpoint).export()
    if not found:
        return arrays
    write_no_music = partial(_write_no_music, data, work)
    noises = _clips(found.no_music, work / "no-pulse", write_no_music, parallel, "Reading speech and noises")
    labelled += _NO_MUSIC_COPIES * noises
    run += "-" + dataset.digest(*found.music, "", *found.no_music)
    for number, length in enumerate(_ROUNDS, 1):
        folder, teacher = work / f"pseudo-labelled-{run}-{number}", Parameters(checkpoint, arrays)
        real = _clips(found.music, folder, partial(_write_music, teacher), parallel, "Finding the recordings' beats")
        if not real:
            raise HarmonyError(f"the recordings hold no {CLIP_S:.0f} s of music with a steady beat")
        clips = labelled + real * min(_MOST_COPIES, math.ceil(_REAL_TO_SYNTHETIC * len(labelled) / len(real)))
        tuned = fit(clips, math.ceil(length * steps), seed + number, folder / "checkpoint.pt", teacher).export()
        arrays = {name: array + _KEEP * (teacher[name] - array) for name, array in tuned.items()}
    return arrays


def _clips(
    paths: dict[str, Path], folder: Path, write: Callable[[tuple[Path, Path]], None], parallel: InParallel, title: str
) -> Clips:
    """Return the clips of some recordings. `write` makes a missing shard from its folder and its recording."""
    shards = {folder / name: path for name, path in paths.items()}
    parallel(write, [(shard, path) for shard, path in shards.items() if not dataset.is_complete(shard)], title)
    return dataset.read_shards(filter(dataset.is_complete, shards))


def _write_music(teacher: Parameters, task: tuple[Path, Path]) -> None:
    recordings.write_music(teacher, *task)


def _write_no_music(data: Path, work: Path, task: tuple[Path, Path]) -> None:
    recordings.write_no_music(_band(data, work), *task)


def _write_shard(data: Path, work: Path, seed: int, shard: Path) -> None:
    band, rng = _band(data, work), np.random.default_rng([seed, int(shard.name), 2])
    if (kind := shard.parent.name.partition("-")[0]) == "sketches":
        clips = (examples.listen(band.sketch(rng), rng, _DRY_SKETCHES) for _ in range(_SHARD_TAKES * _RECORDINGS))
    else:
        play = {"grooves": band.keep_time, "threes": band.in_threes, "voices": band.voices}[kind]
        takes = (play(rng) for _ in range(_SHARD_TAKES))
        clips = (examples.listen(take, rng) for take in takes for _ in range(_RECORDINGS))
    dataset.write_shard(shard, clips)


@cache
def _band(data: Path, work: Path) -> RhythmBand:
    return RhythmBand(data, work / "bank")
