"""Fitting the key scorer on endless set lists: excerpts of songs in random keys, joined with no pause."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch.nn import functional

from ...._ext.key.tracker import summarise
from ....models.key import cues
from ....models.key.scorer import OUTPUTS
from ...progress import progress
from ...synthesis.chance import log_uniform, pick, weighted
from ..dataset import IGNORE
from ..net import Net
from .examples import ROW_S, KeySong, mishear

CHUNK, BATCH, STREAMS = 128, 12, 96  # gradients reach back a minute
WIDE, NARROW = 32, 16
# The share of excerpts from each source. A set list keeps to one group, or the joins would give themselves away.
GROUPS = ({"billboard": 59, "pop909-cl": 8}, {"band": 21}, {"charts": 12})
MINOR_SHARE = 0.36
RESTART_SHARE = 0.35  # of the chunks begin with an empty memory
BACKWARDS_SHARE = 0.25
MODULATION_SHARE = 0.1  # of the joins go on with the same song in another key
# For each sign of a new song: the share of joins that show it, and the seconds between false ones.
SIGNS = {cues.JUMPED: (0.5, 120), cues.RETUNED: (0.3, 700)}
GAP_SHARE = 0.15  # of the new songs follow a stretch of talk, applause or drums
Steps = tuple[np.ndarray, np.ndarray]  # the network's input (steps, 12, inputs), and the keys


class SetLists:
    def __init__(self, sources: Mapping[str, Sequence[KeySong]], rng: Generator) -> None:
        self._rng = rng
        self._by_mode = {name: modes for name, songs in sources.items() if (modes := _by_mode(songs))}
        self._groups = [{name: share for name, share in group.items() if name in self._by_mode} for group in GROUPS]
        self._shares = {n: sum(group.values()) for n, group in enumerate(self._groups) if group}

    def chunks(self) -> Iterator[Steps]:
        """Yield one set list, CHUNK steps at a time, for ever."""
        inputs, keys = np.zeros((0, 12, len(cues.READ)), np.float32), np.zeros(0, np.int64)
        for more_inputs, more_keys in self._excerpts():
            inputs, keys = np.concatenate([inputs, more_inputs]), np.concatenate([keys, more_keys])
            while len(keys) >= CHUNK:
                yield inputs[:CHUNK], keys[:CHUNK]
                inputs, keys = inputs[CHUNK:], keys[CHUNK:]

    def _excerpts(self) -> Iterator[Steps]:
        rng = self._rng
        group, backwards = self._groups[weighted(rng, self._shares)], rng.random() < BACKWARDS_SHARE
        song, shift = None, 0
        while True:
            modulates = song is not None and rng.random() < MODULATION_SHARE
            if song is None or not modulates:
                modes = self._by_mode[weighted(rng, group)]
                song, shift = pick(rng, modes[-1] if rng.random() < MINOR_SHARE else modes[0]), int(rng.integers(12))
            else:
                shift += pick(rng, (1, 2, 2, 3, 5, 5, 7, 7, -2, -3))
            means, keys = _excerpt(song, shift, rng)
            if backwards:
                means, keys = means[::-1], keys[::-1]
                means[..., cues.BACKWARDS] = 1
            if not modulates and rng.random() < GAP_SHARE:
                _gap(means, keys, rng)
            _mark_join(means, not modulates, rng)
            yield summarise(means)[..., cues.READ], keys


def _by_mode(songs: Sequence[KeySong]) -> list[list[KeySong]]:
    """Split the songs that have a key into major and minor ones, leaving out an empty group."""
    groups: tuple[list[KeySong], list[KeySong]] = ([], [])
    for song in songs:
        if len(keys := song.keys[song.keys != IGNORE]):
            groups[int(np.median(keys) >= 12)].append(song)
    return [group for group in groups if group]


def _excerpt(song: KeySong, shift: int, rng: Generator) -> Steps:
    """Return the mean cues and the keys of a stretch of a song, transposed and at another tempo."""
    length = min(len(song.keys), int(log_uniform(rng, 35, 300) / ROW_S))
    start = 0 if rng.random() < 0.3 else int(rng.integers(len(song.keys) - length + 1))
    rows = np.roll(song.rows[start : start + length], shift, axis=1).astype(np.float32)
    pace = 2 * log_uniform(rng, 0.8, 1.45)
    first = np.arange(0, length - 1, pace).astype(int)
    means, keys = (rows[first] + rows[first + 1]) / 2, song.keys[start + first].astype(np.int64)
    if song.labelled:
        mishear(means, rng)
    contrast = rng.uniform(1, 2.2) if song.labelled else rng.uniform(0.7, 1.2)
    chroma = means[..., cues.CHROMA]
    chroma[:] = chroma**contrast * np.exp(rng.uniform(0, 0.6) * rng.standard_normal(chroma.shape, np.float32))
    return means, np.where(keys == IGNORE, IGNORE, keys - keys % 12 + (keys + shift) % 12)


def _mark_join(means: np.ndarray, new_song: bool, rng: Generator) -> None:
    for sign, (found, false_s) in SIGNS.items():
        means[rng.random(len(means)) < cues.STEP_S / false_s, :, sign] = 1
        if new_song and rng.random() < found:
            means[min(len(means) - 1, int(rng.integers(2, 9))), :, sign] = 1


def _gap(means: np.ndarray, keys: np.ndarray, rng: Generator) -> None:
    """Take the harmony out of the first few seconds."""
    length = min(len(means) // 2, int(rng.integers(3, 24)))
    means[:length, :, : cues.CHROMA.start] = 0
    means[:length, :, cues.NO_CHORD] = 1
    means[:length, :, cues.CHROMA] = rng.random((length, 12, 2))
    keys[:length] = IGNORE


def fit(sources: Mapping[str, Sequence[KeySong]], steps: int, seed: int) -> Net:
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    net, rng = Net(WIDE, NARROW, len(cues.READ), OUTPUTS), np.random.default_rng(seed)
    optimisers, set_lists = net.optimisers(), SetLists(sources, rng)
    state, streams = net.rest(STREAMS), [set_lists.chunks() for _ in range(STREAMS)]
    for step in progress(range(steps), "Fitting the key scorer", steps):
        chosen = rng.choice(STREAMS, BATCH, replace=False).tolist()
        for stream in chosen:
            if rng.random() < RESTART_SHARE:
                streams[stream] = set_lists.chunks()
                for part in state:
                    part[:, stream] = 0
        inputs, keys = (np.stack(arrays, axis=1) for arrays in zip(*(next(streams[s]) for s in chosen), strict=True))
        output, after = net(torch.from_numpy(inputs).permute(2, 0, 1, 3), [part[:, chosen] for part in state])
        for part, values in zip(state, after, strict=True):
            part[:, chosen] = values
        logits = output[..., :2].permute(1, 2, 3, 0).reshape(-1, 24)
        loss = functional.cross_entropy(logits, torch.from_numpy(keys).flatten(), ignore_index=IGNORE)
        net.learn(loss, optimisers, 6e-3 * min((step + 1) / 30, 1, (steps - step) / (0.6 * steps)))
    return net
