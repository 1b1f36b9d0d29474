"""The user's recordings as shards for the beat network: music with model-labelled beats, and sounds that have none."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from ....errors import HarmonyError
from ....features.blocks import as_float32
from ....features.filters import RATE
from ....inputs.audio_file import SUFFIXES, AudioFile
from ....models.store import Parameters
from ...synthesis.band import SAMPLES
from ...synthesis.rhythm_band import RhythmBand, TimedTake
from .. import dataset
from . import examples, pseudo_labels

NO_MUSIC = "no-music"  # the name of a folder of speech and noises
_VERSIONS, _DRY_MUSIC = 3, 0.5  # of each stretch of music, and the share with no room
_SOUND_VERSIONS, _DRY_SOUNDS = 12, 0.3  # and of the other sounds, of which there are far fewer


class Recordings(NamedTuple):
    """Each is under a name that follows its content."""

    music: dict[str, Path]
    no_music: dict[str, Path]


def find(folder: Path) -> Recordings:
    found = Recordings({}, {})
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() in SUFFIXES and not path.name.startswith("."):
            kind = found.no_music if NO_MUSIC in path.relative_to(folder).parts else found.music
            kind[dataset.digest(path.read_bytes())] = path
    if not found.music:
        raise HarmonyError(f"{folder} holds no audio file" + f" outside {NO_MUSIC}" * bool(found.no_music))
    return found


def write_music(teacher: Parameters, shard: Path, path: Path) -> None:
    """A recording with no sure stretch gets no shard."""
    rng, takes = np.random.default_rng(int(shard.name, 16)), pseudo_labels.takes(_read(path), teacher)
    if clips := [examples.listen(take, rng, _DRY_MUSIC) for take in takes for _ in range(_VERSIONS)]:
        dataset.write_shard(shard, clips)


def write_no_music(band: RhythmBand, shard: Path, path: Path) -> None:
    """Each stretch is heard as it is, and cut up and played in time. Only their rhythm tells the two apart."""
    rng, audio, clips = np.random.default_rng(int(shard.name, 16)), _read(path), []
    audio = np.pad(audio, (0, max(0, SAMPLES - len(audio))))
    for start in rng.integers(len(audio) - SAMPLES + 1, size=_SOUND_VERSIONS * round(len(audio) / SAMPLES)):
        sounds = audio[start : start + SAMPLES]
        takes = TimedTake.without_pulse(sounds), band.voice_in_time(sounds, rng)
        clips += [examples.listen(take, rng, _DRY_SOUNDS) for take in takes]
    dataset.write_shard(shard, clips)


def _read(path: Path) -> np.ndarray:
    with AudioFile(path) as file:
        mono = np.concatenate([np.zeros(0), *(as_float32(block).mean(axis=1) for block in file)])
    return resample_poly(mono, RATE, file.sample_rate).astype(np.float32)
