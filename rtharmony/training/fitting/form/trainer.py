"""The form network in PyTorch, and its fitting. form/network.py runs the same network without PyTorch."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ....form.network import BAR_WIDTH, DILATIONS, NAMES, PAIR_WIDTH
from ....form.similarity import BAR_INPUTS, PAIR_INPUTS
from ...progress import progress
from .examples import Example, Recording, example

_BATCH = 3  # songs
_USES = 3  # of an example, before its song is misheard afresh
_LEARNING_RATE, _WEIGHT_DECAY, _DROPOUT = 5e-3, 0.1, 0.1
_BOUNDARY_WEIGHT = 5  # in the loss, against names and likeness


class Round(nn.Module):
    def __init__(self, dilations: Sequence[int]) -> None:
        super().__init__()
        self.dilations = dilations
        self.ends, self.pair = nn.Linear(BAR_WIDTH, 2 * PAIR_WIDTH), nn.Linear(PAIR_WIDTH, PAIR_WIDTH)
        self.pooled = nn.Linear(2 * PAIR_WIDTH, BAR_WIDTH)
        self.convolutions = nn.ModuleList(nn.Linear(3 * BAR_WIDTH, BAR_WIDTH) for _ in dilations)

    def forward(self, bar: Tensor, pair: Tensor) -> tuple[Tensor, Tensor]:
        rows, columns = self.ends(bar).chunk(2, dim=1)
        update = self.pair(pair) + rows[:, None]
        update += columns
        with torch.no_grad():
            update.diagonal().zero_()  # the ReLU then passes no gradient there
        update = update.relu_()
        largest = functional.max_pool2d(update[None].permute(0, 3, 1, 2), (1, len(bar)))[0, :, :, 0].T
        bar = bar + self.pooled(torch.cat([largest, update.mean(dim=1)], dim=1))
        for step, convolution in zip(self.dilations, self.convolutions, strict=True):
            padded = functional.pad(functional.dropout(bar.relu(), _DROPOUT, self.training), (0, 0, step, step))
            bar = bar + convolution(torch.cat([padded[: -2 * step], padded[step:-step], padded[2 * step :]], dim=1))
        return bar, pair + update


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.bar_input, self.pair_input = nn.Linear(BAR_INPUTS, BAR_WIDTH), nn.Linear(PAIR_INPUTS, PAIR_WIDTH)
        self.rounds = nn.ModuleList(map(Round, DILATIONS))
        self.bar_output, self.pair_output = nn.Linear(BAR_WIDTH, 1 + len(NAMES)), nn.Linear(PAIR_WIDTH, 1)

    def forward(self, bar: Tensor, pair: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the logits of boundaries, names and likeness."""
        bar, pair = self.bar_input(bar), self.pair_input(pair).relu_()
        for layer in self.rounds:
            bar, pair = layer(bar, pair)
        output, alike = self.bar_output(bar.relu()), self.pair_output(pair)[..., 0]
        return output[:, 0], output[:, 1:], alike + alike.T

    def loss(self, song: Example) -> Tensor:
        bar, pair, boundaries, names, alike = map(torch.from_numpy, song)
        said = self(bar, pair.float())
        loss = _BOUNDARY_WEIGHT * functional.binary_cross_entropy_with_logits(said[0], boundaries.float())
        loss = loss + functional.binary_cross_entropy_with_logits(said[2], alike.float())
        return loss + functional.cross_entropy(said[1], names) / 2

    def export(self) -> dict[str, np.ndarray]:
        return {name: weights.numpy().astype(np.float16) for name, weights in self.state_dict().items()}


def _examples(recordings: Sequence[Recording], rng: np.random.Generator) -> Iterator[Example]:
    while True:
        examples = [example(recording, rng) for recording in recordings]
        for _ in range(_USES):
            yield from (examples[place] for place in rng.permutation(len(examples)))


def fit(recordings: Sequence[Recording], steps: int, seed: int) -> Network:
    torch.manual_seed(seed)
    network, examples = Network(), _examples(recordings, np.random.default_rng([seed, 4]))
    optimiser = torch.optim.AdamW(network.parameters(), _LEARNING_RATE, weight_decay=_WEIGHT_DECAY, fused=True)
    for step in progress(range(steps), "Fitting the form network", steps):
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(1, 20 * (step + 1) / steps, 1.5 * (1 - step / steps))
        optimiser.zero_grad()
        for song in islice(examples, _BATCH):
            (network.loss(song) / _BATCH).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
    return network.eval()
