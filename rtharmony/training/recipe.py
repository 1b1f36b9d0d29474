"""The steps from corpora to parameter files. Finished work is kept in a folder, so a second run resumes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import HarmonyError
from ..features.engine import HOP
from ..features.filters import RATE
from ..models import catalogue, store
from ..models.stage.formats import key_weights, upgraded
from ..system.workers import worker_pool
from .corpora.bars import read_barred_songs
from .corpora.chroma import chroma_path, read_chroma
from .corpora.songs import Song, read_corpus
from .fitting import dataset, ngrams
from .fitting.beats import recipe as beat_recipe
from .fitting.key import examples as key_examples
from .fitting.papers import gaussians, perceptron
from .progress import progress
from .synthesis import own_audio, samples
from .synthesis.band import Band
from .synthesis.chance import pick

_SHARD_HOURS = dataset.SHARD_CLIPS * dataset.CLIP_FRAMES * HOP / RATE / 3600
_SOLO_SHARES = {"lessons": 0.18, "strums": 0.14, "extended": 0.22}  # hours of plain chords for each hour of songs
_OWN_SHARE = 0.3  # of the clips played to the network, at least
_SECOND_STAGE_HOURS, _SECOND_STAGE_STEPS = 20, 1 / 8  # at most; and for each step of the first
_GAUSSIAN_CLIPS = 600
_KEYBOARD_SONGS = 200
_KEY_CLIPS = 500  # of the band, for the key scorer; hearing them is slow, and real songs teach it more
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Recipe:
    data: Path | None
    work: Path
    font_folder: Path
    audio: Path | None
    start_from: str | None
    hours: float
    steps: int
    seed: int
    jobs: int
    keep: float = 0.0  # the share of the starting weights in a fine-tuned network. With none, a first stage makes them
    key_steps: int = 0  # without them, the key scorer is the starting model's

    def make(self, kind: str, path: Path) -> None:
        steps = {
            "stage": self._stage,
            "pauwels": self._pauwels,
            "lee-slaney": self._lee_slaney,
            "breve": self._breve,
            "clavier": self._clavier,
            "beats": self._beats,
            "form": self._form,
            "progressions": self._progressions,
        }
        store.save(path, kind, steps[kind]())

    def _data(self) -> Path:
        if self.data is None:
            raise HarmonyError("this needs the corpora; name their folder with --data (see docs/training.md)")
        return self.data

    def _corpus(self, name: str) -> list[Song]:
        return read_corpus(self._data(), name)

    def _triad_grammar(self) -> Arrays:
        return ngrams.fit(self._corpus("billboard") + self._corpus("pop909-cl"), triads=6)

    def _beats(self) -> Arrays:
        self._corpus("pop909-cl")
        assert self.data
        read_barred_songs(self.data)
        self._build_bank()
        return beat_recipe.make(self.data, self.work, self.hours, self.steps, self.seed, self._in_parallel, self.audio)

    def _form(self) -> Arrays:
        from .fitting.form.recipe import make

        return make(self._data(), self.steps, self.seed)

    def _progressions(self) -> Arrays:
        from .fitting.progressions.recipe import make

        return make(self._data(), self.steps, self.seed)

    def _pauwels(self) -> Arrays:
        return ngrams.fit(self._corpus("billboard"), triads=4)

    def _lee_slaney(self) -> Arrays:
        self._corpus("billboard")
        self._build_bank()
        band, rng = _band(self.data, self.work), np.random.default_rng(self.seed)
        clips = progress(range(_GAUSSIAN_CLIPS), "Fitting the Gaussians", _GAUSSIAN_CLIPS)
        return gaussians.fit(
            band.perform(rng, pick(rng, ("billboard", "billboard", "billboard", "blues"))) for _ in clips
        )

    def _breve(self) -> Arrays:
        grammar = self._triad_grammar()
        examples = perceptron.keyboard_examples(self._corpus("pop909-cl")[:_KEYBOARD_SONGS], self.seed)
        return perceptron.fit_keyboard(examples, self.seed) | {name: grammar[name] for name in ("unigram", "bigram")}

    def _clavier(self) -> Arrays:
        from .fitting.clavier.trainer import train

        return train(self._corpus("billboard"), self._corpus("pop909-cl"), self.hours, self.steps, self.seed)

    def _stage(self) -> Arrays:
        if self.data and self.key_steps:
            for song in self._corpus("billboard"):
                chroma_path(self.data, song.name)  # find out now, and not after hours of training
        if self.keep and not self.start_from:
            return self._stage_in_two_stages()
        start = _starting_model(self.start_from) if self.start_from else None
        grammar = {name: start[name] for name in ("unigram", "bigram", "trigram")} if start else self._triad_grammar()
        if not (self.data and self.key_steps):
            return self._chord_network(start) | grammar | key_weights(start or store.shipped("stage"))
        chords = self._chord_network(start)
        return chords | grammar | self._key_scorer(store.Parameters(self.work, chords))

    def _stage_in_two_stages(self) -> Arrays:
        """Learn from the synthetic band alone, and then fine-tune on it and the recordings."""
        first = self.work / f"first-stage-{dataset.digest(self.hours, self.steps, self.seed)}.npz"
        if not first.exists():
            replace(self, audio=None, keep=0, key_steps=0).make("stage", first)
        hours, steps = min(self.hours, _SECOND_STAGE_HOURS), math.ceil(self.steps * _SECOND_STAGE_STEPS)
        return replace(self, start_from=str(first), hours=hours, steps=steps)._stage()

    def _key_scorer(self, chords: store.Parameters) -> Arrays:
        from .fitting.key import trainer

        return trainer.export(trainer.fit(self._key_songs(chords), self.key_steps, self.seed))

    def _key_songs(self, chords: store.Parameters) -> dict[str, list[key_examples.KeySong]]:
        self._build_bank()
        band, rng = _band(self.data, self.work), np.random.default_rng([self.seed, 2])
        performances = (band.perform(rng) for _ in progress(range(_KEY_CLIPS), "Hearing the band", _KEY_CLIPS))
        keyed = [r for r in _recordings(self.audio) if any(span.key for span in r.spans)] if self.audio else []
        recordings = (
            own_audio.whole(recording, rng if degraded else None)
            for degraded in (False, True)
            for recording in progress(keyed, "Hearing the recordings", len(keyed))
        )
        return {
            "billboard": [
                key_examples.from_recording(song, read_chroma(chroma_path(self._data(), song.name)))
                for song in self._corpus("billboard")
            ],
            "pop909-cl": [key_examples.from_arrangement(song) for song in self._corpus("pop909-cl")[:_KEYBOARD_SONGS]],
            "charts": [key_examples.from_chart(rng) for _ in range(4 * _KEY_CLIPS)],
            "band": list(key_examples.from_audio(performances, chords, rng)),
            "recordings": list(key_examples.from_audio(recordings, chords, rng)),
        }

    def _chord_network(self, start: store.Parameters | None) -> Arrays:
        own, synthetic = self._own_shards(), self._synthetic_shards("songs", self.hours)
        lessons = [s for kind, share in _SOLO_SHARES.items() for s in self._synthetic_shards(kind, self.hours * share)]
        clips, own_clips = dataset.read_shards(synthetic), dataset.read_shards(own)
        if own_clips:
            clips += own_clips * max(1, math.ceil(len(clips) * _OWN_SHARE / (1 - _OWN_SHARE) / len(own_clips)))
        if not clips:
            raise HarmonyError("nothing to learn from; give --audio, or --hours above zero")

        from .fitting.stage.trainer import fit

        origin = start and start.path.read_bytes()
        run = dataset.digest(
            [f"{shard.parent.name}/{shard.name}" for shard in own + synthetic + lessons], self.steps, self.seed, origin
        )
        checkpoint = self.work / f"checkpoint-{run}.pt"
        weights = fit(clips, dataset.read_shards(lessons), self.steps, self.seed, checkpoint, start).export()
        return _blended(weights, start, self.keep) if start else weights

    def _build_bank(self) -> None:
        build = partial(samples.build, self.work / "bank", font_folder=self.font_folder)
        self._in_parallel(build, [*samples.FONTS, samples.INVENTED, samples.SPEECH], "Rendering instruments")

    def _synthetic_shards(self, kind: str, hours: float) -> list[Path]:
        folder = self.work / f"{kind}{'' if self.data else '-invented'}-{self.seed}"
        shards = [folder / f"{number:04}" for number in range(math.ceil(hours / _SHARD_HOURS))]
        if missing := [shard for shard in shards if not dataset.is_complete(shard)]:
            self._build_bank()
            self._in_parallel(partial(self._write_synthetic, kind), missing, f"Synthesising {kind}")
        return shards

    def _write_synthetic(self, kind: str, shard: Path) -> None:
        band = _band(self.data, self.work)
        play, stream = {
            "songs": (band.perform, []),
            "lessons": (band.lesson, [1]),
            "strums": (band.strums, [3]),
            "extended": (band.extended, [4]),
        }[kind]
        rng = np.random.default_rng([self.seed, int(shard.name), *stream])
        dataset.write_shard(shard, (dataset.listen(play(rng), rng) for _ in range(dataset.SHARD_CLIPS)))

    def _own_shards(self) -> list[Path]:
        recordings = _recordings(self.audio) if self.audio else []
        versions = own_audio.versions_of(recordings)
        shards = [
            self.work / "own" / dataset.digest(r.path.read_bytes(), r.spans, self.seed, versions) for r in recordings
        ]
        missing = {shard: r for shard, r in zip(shards, recordings, strict=True) if not dataset.is_complete(shard)}
        self._in_parallel(partial(self._write_own, versions), list(missing.items()), "Reading recordings")
        return shards

    def _write_own(self, versions: int, task: tuple[Path, own_audio.Recording]) -> None:
        shard, recording = task
        rng = np.random.default_rng(int(shard.name, 16))
        takes = own_audio.takes(recording, versions, rng)
        dataset.write_shard(shard, (dataset.listen(take, rng, known_tuning=False) for take in takes))

    def _in_parallel(self, action: Callable[[Any], None], tasks: Sequence[Any], title: str) -> None:
        if not tasks:
            return
        with worker_pool(self.jobs) as pool:
            for _ in progress(pool.map(action, tasks), title, len(tasks)):
                pass


def _blended(weights: Arrays, start: store.Parameters, share: float) -> Arrays:
    """Mix in a share of the starting weights, except for outputs that the start had never learnt."""
    learnt = start["output.weight"].any(axis=0)
    blended = {}
    for name, array in weights.items():
        shares = share * learnt if name.startswith("output.") else share
        blended[name] = (array + shares * (start.floats(name, *array.shape) - array)).astype(array.dtype)
    return blended


def check_inputs(data: Path | None, audio: Path | None, start_from: str | None) -> None:
    """Raise what reading them would, in a few seconds and without PyTorch."""
    if start_from:
        _starting_model(start_from)
    if audio:
        _recordings(audio)
    if data:
        read_corpus(data, "billboard")


def _starting_model(name: str) -> store.Parameters:
    kind, parameters = catalogue.find(name)
    if kind != "stage" or parameters is None:
        raise HarmonyError(f"--start-from needs a stage model, and {name} is {kind}")
    return upgraded(parameters)


@cache
def _recordings(audio: Path) -> list[own_audio.Recording]:
    return own_audio.find_recordings(audio)


@cache
def _band(data: Path | None, work: Path) -> Band:
    return Band(data, work / "bank")
