"""The steps from the corpora to the `beats` parameters. Finished work is kept, so a second run resumes."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...synthesis.band import CLIP_S
from ...synthesis.rhythm_band import RhythmBand
from .. import dataset
from . import examples

_SHARD_TAKES = 50
_RECORDINGS = 2  # of each take: playing costs more than recording
_SKETCH_SHARE = 0.2  # shards of sketches, for each of grooves
_DRY_SKETCHES = 0.6  # the share that has no room and no microphone
InParallel = Callable[[Callable[[Any], None], Sequence[Any], str], None]


def make(data: Path, work: Path, hours: float, steps: int, seed: int, parallel: InParallel) -> dict[str, np.ndarray]:
    """Return the fitted arrays. The sample bank must be in `work`."""
    from .trainer import fit

    count = max(1, math.ceil(hours * 3600 / CLIP_S / _SHARD_TAKES))
    shards = [work / f"grooves-{seed}" / f"{number:04}" for number in range(count)]
    shards += [work / f"sketches-{seed}" / f"{number:04}" for number in range(round(count * _SKETCH_SHARE))]
    missing = [shard for shard in shards if not dataset.is_complete(shard)]
    parallel(partial(_write_shard, data, work, seed), missing, "Synthesising grooves")
    checkpoint = work / f"checkpoint-grooves-{count}-{steps}-{seed}.pt"
    return fit(dataset.read_shards(shards), steps, seed, checkpoint).export()


def _write_shard(data: Path, work: Path, seed: int, shard: Path) -> None:
    band, rng = _band(data, work), np.random.default_rng([seed, int(shard.name), 2])
    if shard.parent.name.startswith("sketches"):
        clips = (examples.listen(band.sketch(rng), rng, _DRY_SKETCHES) for _ in range(_SHARD_TAKES * _RECORDINGS))
    else:
        takes = (band.keep_time(rng) for _ in range(_SHARD_TAKES))
        clips = (examples.listen(take, rng) for take in takes for _ in range(_RECORDINGS))
    dataset.write_shard(shard, clips)


@cache
def _band(data: Path, work: Path) -> RhythmBand:
    return RhythmBand(data, work / "bank")
