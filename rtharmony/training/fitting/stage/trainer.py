"""Fitting the `stage` network.

Clips are played to the network in chunks, one after another, with its state carried on. So it learns to run
for ever and to recover when the song changes, although gradients reach back only one chunk.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ....models.stage import network
from ....models.store import Parameters
from ....system.storage import replacing
from ...progress import progress
from ..dataset import CLIP_FRAMES, FEATURE_SCALE, IGNORE, LABELS, TRIAD_OF
from ..net import Net

CHUNK, BATCH, STREAMS = 100, 16, 256
HEAD_WEIGHTS = torch.tensor([0.1, 0.15, 0.15, 0.35, 0.1, 0.15])  # the fourth head serves 200 ms
FLICKER_WEIGHT, KEY_WEIGHT, ALTERATION_WEIGHT = 3.0, 0.3, 0.5
ALTERED_WEIGHT = 3.0  # against a plain chord: few of the band's are altered, and whoever asks for them expects more
_PAST = max(network.LOOK_AHEADS) + 2
_TRIAD_OF = torch.tensor(TRIAD_OF)
Clip = tuple[np.ndarray, np.ndarray]


def loss_of(output: Tensor, labels: Tensor) -> Tensor:
    """`output` is (12, frames, batch, outputs); `labels` (_PAST + frames, batch, 7) starts before it."""
    frames = output.shape[1]

    def delayed(values: Tensor, extra: int = 0) -> Tensor:
        starts = [_PAST - max(0, ahead + extra) for ahead in network.LOOK_AHEADS]
        return torch.stack([values[start : start + frames] for start in starts], dim=2).flatten(0, 1)

    def entropy(logits: Tensor, target: Tensor) -> Tensor:
        """Cross-entropy with the classes first, where softmax vectorises best."""
        return -logits.log_softmax(0).gather(0, target.clamp(min=0)[None])[0].masked_fill(target == IGNORE, 0)

    by_column = output.flatten(1, 2).permute(2, 0, 1).contiguous()
    heads, keys, alterations, _ = by_column.split([network.KEY_OUTPUT, 2, network.ALTERATION_OUTPUTS.size, 5])
    by_output = heads.view(-1, network.HEAD_SIZE, 12, heads.shape[2]).permute(1, 2, 0, 3).contiguous().float()
    qualities, none, bass, change = by_output.split([network.NO_CHORD_OUTPUT, 1, 1, 1])
    chord_logits = torch.cat([qualities.flatten(0, 1), none.mean(1)])
    chord = entropy(chord_logits, delayed(labels[..., 0]).T)
    triads = _TRIAD_OF[labels[..., 0]]
    before, after = delayed(triads, 2).T, delayed(triads, -1).T
    changed = functional.binary_cross_entropy_with_logits(
        change[0].mean(0), (before != after).float(), (before != IGNORE) & (after != IGNORE), reduction="none"
    )
    per_head = chord + 0.25 * entropy(bass[0], delayed(labels[..., 1]).T) + 0.5 * changed
    flicker = _flicker(chord_logits, (before == after) & (before != IGNORE), frames)
    key = entropy(keys.flatten(0, 1).float(), labels[_PAST:, :, 2].flatten())
    chords = (per_head.mean(1) + FLICKER_WEIGHT * flicker) @ HEAD_WEIGHTS
    return chords + KEY_WEIGHT * key.mean() + ALTERATION_WEIGHT * _alteration_loss(alterations.float(), labels, frames)


def _alteration_loss(logits: Tensor, labels: Tensor, frames: int) -> Tensor:
    """`logits` is (look-aheads * alterations, 12, frames * batch). Only those of the labelled root count."""
    delayed = torch.stack([labels[_PAST - ahead :][:frames].flatten(0, 1) for ahead in network.ALTERATION_LOOK_AHEADS])
    roots, targets = delayed[..., 3].clamp(min=0), delayed[..., 4:].transpose(1, 2).flatten(0, 1)
    at_root = logits.gather(1, roots.repeat_interleave(len(network.ALTERATIONS), 0)[:, None])[:, 0]
    weights = (targets == 0) + ALTERED_WEIGHT * (targets == 1)
    return functional.binary_cross_entropy_with_logits(at_root, targets.float(), weights) * len(network.ALTERATIONS)


def _flicker(logits: Tensor, held: Tensor, frames: int) -> Tensor:
    """Return how far each head's probabilities move from frame to frame while the triad is held."""
    movement = logits.softmax(0).unflatten(2, (frames, -1)).diff(dim=2).square().sum(0)
    return movement.masked_fill(~held.unflatten(1, (frames, -1))[:, 1:], 0).mean((1, 2))


class Trainer:
    """Everything that a checkpoint holds. Step n is the same whether or not the run was interrupted."""

    def __init__(self, clips: Sequence[Clip], seed: int) -> None:
        torch.manual_seed(seed)
        self.clips, self.seed, self.step = clips, seed, 0
        self.net = Net()
        self.optimisers = self.net.optimisers()
        self.state = self.net.rest(STREAMS)
        self.places = torch.stack(
            [torch.randint(len(clips), (STREAMS,)), torch.arange(STREAMS) * CHUNK % CLIP_FRAMES], 1
        )
        self.half_precision = torch.cpu._is_avx512_bf16_supported()

    def next_batch(self, rng: np.random.Generator) -> tuple[list[int], Tensor, Tensor]:
        streams = rng.choice(STREAMS, BATCH, replace=False).tolist()
        features = np.zeros((12, CHUNK, BATCH, network.INPUTS), np.int8)
        labels = np.full((_PAST + CHUNK, BATCH, LABELS), IGNORE)
        for column, stream in enumerate(streams):
            clip, start = self.places[stream].tolist()
            if start == CLIP_FRAMES:
                clip, start = int(rng.integers(len(self.clips))), 0
                if rng.random() < 0.5:
                    for part in self.state:
                        part[:, stream] = 0
            heard, truth = self.clips[clip]
            features[:, :, column] = heard[start : start + CHUNK].swapaxes(0, 1)
            known = truth[max(0, start - _PAST) : start + CHUNK]  # an older shard has no alterations
            labels[-len(known) :, column, : known.shape[1]] = known
            self.places[stream] = torch.tensor([clip, start + CHUNK])
        return streams, torch.from_numpy(features), torch.from_numpy(labels)

    def advance(self, learning_rate: float) -> float:
        rng = np.random.default_rng([self.seed, self.step])
        streams, features, labels = self.next_batch(rng)
        # Each stream hears every octave of every window at its own strength, so that none becomes a crutch.
        gains = np.exp(rng.normal(0, 0.15, (BATCH, network.INPUTS // 4))).repeat(4, axis=1) / FEATURE_SCALE
        dtype = torch.bfloat16 if self.half_precision else torch.float32
        with torch.autocast("cpu", torch.bfloat16, enabled=self.half_precision):
            output, after = self.net(
                features.to(dtype) * torch.tensor(gains, dtype=dtype), [s[:, streams] for s in self.state]
            )
        for part, values in zip(self.state, after, strict=True):
            part[:, streams] = values
        loss = loss_of(output, labels)
        self.net.learn(loss, self.optimisers, learning_rate)
        self.step += 1
        return loss.item()

    def save(self, path: Path) -> None:
        parts = [self.net.state_dict(), *(optimiser.state_dict() for optimiser in self.optimisers)]
        with replacing(path) as temporary:
            torch.save((self.step, self.state, self.places, parts), temporary)

    def restore(self, path: Path) -> None:
        self.step, self.state, self.places, (weights, *moments) = torch.load(path, weights_only=True)
        self.net.load_state_dict(weights)
        for optimiser, saved in zip(self.optimisers, moments, strict=True):
            optimiser.load_state_dict(saved)


def learning_rate(step: int, steps: int) -> float:
    """A short warm-up, a plateau, and a straight fall over the last 60%."""
    return 4e-3 * min((step + 1) / 50, 1, (steps - step) / (0.6 * steps))


def fit(
    clips: list[Clip], later: list[Clip], steps: int, seed: int, checkpoint: Path, start: Parameters | None = None
) -> Net:
    """Train for `steps`, going on from `checkpoint` if it exists. The `later` clips join for the second half.

    A `start` is fine-tuned, at a quarter of the rate and on all clips throughout.
    """
    torch.set_num_threads(1)  # the result then does not depend on the number of cores
    trainer = Trainer(clips, seed)
    if start:
        trainer.net.adopt(start)
    everything = clips + later
    if checkpoint.exists():
        trainer.restore(checkpoint)
    for step in progress(range(trainer.step, steps), "Fitting the network", steps - trainer.step):
        trainer.clips = clips if 2 * step < steps and not start else everything
        trainer.advance(learning_rate(step, steps) / (4 if start else 1))
        if trainer.step % 250 == 0 or trainer.step == steps:
            trainer.save(checkpoint)
    return trainer.net
