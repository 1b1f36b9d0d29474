"""The form networks in PyTorch, and their fitting. form/network.py runs the same networks without PyTorch."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ....form.network import DILATIONS, NAMES, Inputs
from ...progress import progress
from .examples import Example

_BATCH = 3  # songs
_ITEM_WIDTH, _PAIR_WIDTH = 48, 16
_LEARNING_RATE, _WEIGHT_DECAY, _DROPOUT = 5e-3, 0.1, 0.1
_BOUNDARY_WEIGHT = {"bars": 5, "sections": 0.3}  # in the loss, against names and likeness


class Round(nn.Module):
    def __init__(self, dilations: Sequence[int]) -> None:
        super().__init__()
        self.dilations = dilations
        self.ends, self.pair = nn.Linear(_ITEM_WIDTH, 2 * _PAIR_WIDTH), nn.Linear(_PAIR_WIDTH, _PAIR_WIDTH)
        self.pooled = nn.Linear(2 * _PAIR_WIDTH, _ITEM_WIDTH)
        self.convolutions = nn.ModuleList(nn.Linear(3 * _ITEM_WIDTH, _ITEM_WIDTH) for _ in dilations)

    def forward(self, item: Tensor, pair: Tensor) -> tuple[Tensor, Tensor]:
        rows, columns = self.ends(item).chunk(2, dim=1)
        update = self.pair(pair) + rows[:, None]
        update += columns
        with torch.no_grad():
            update.diagonal().zero_()  # the ReLU then passes no gradient there
        update = update.relu_()
        largest = functional.max_pool2d(update[None].permute(0, 3, 1, 2), (1, len(item)))[0, :, :, 0].T
        item = item + self.pooled(torch.cat([largest, update.mean(dim=1)], dim=1))
        for step, convolution in zip(self.dilations, self.convolutions, strict=True):
            padded = functional.pad(functional.dropout(item.relu(), _DROPOUT, self.training), (0, 0, step, step))
            item = item + convolution(torch.cat([padded[: -2 * step], padded[step:-step], padded[2 * step :]], dim=1))
        return item, pair + update


class Network(nn.Module):
    def __init__(self, name: str, sample: Inputs) -> None:
        super().__init__()
        self.name = name
        self.item_input, self.pair_input = (
            nn.Linear(sample.items.shape[-1], _ITEM_WIDTH),
            nn.Linear(sample.pairs.shape[-1], _PAIR_WIDTH),
        )
        self.rounds = nn.ModuleList(map(Round, DILATIONS[name]))
        self.item_output, self.pair_output = nn.Linear(_ITEM_WIDTH, 1 + len(NAMES)), nn.Linear(_PAIR_WIDTH, 1)

    def forward(self, item: Tensor, pair: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the logits of boundaries, names and likeness."""
        item, pair = self.item_input(item), self.pair_input(pair).relu_()
        for layer in self.rounds:
            item, pair = layer(item, pair)
        output, alike = self.item_output(item.relu()), self.pair_output(pair)[..., 0]
        return output[:, 0], output[:, 1:], alike + alike.T

    def loss(self, song: Example) -> Tensor:
        item, pair, boundaries, names, alike, seconds = (torch.from_numpy(array).float() for array in song)
        said, shares = self(item, pair), seconds / seconds.sum()
        loss = _BOUNDARY_WEIGHT[self.name] * functional.binary_cross_entropy_with_logits(said[0], boundaries)
        loss = loss + functional.binary_cross_entropy_with_logits(
            said[2], alike, shares[:, None] * shares, reduction="sum"
        )
        return loss + functional.cross_entropy(said[1], names, reduction="none") @ shares / 2

    def export(self) -> dict[str, np.ndarray]:
        return {
            f"{self.name}.{name}": weights.numpy().astype(np.float16) for name, weights in self.state_dict().items()
        }


def fit(name: str, examples: Iterator[Example], steps: int, seed: int) -> Network:
    torch.manual_seed(seed)
    network = Network(name, Inputs(*next(examples)[:2]))
    optimiser = torch.optim.AdamW(network.parameters(), _LEARNING_RATE, weight_decay=_WEIGHT_DECAY, fused=True)
    for step in progress(range(steps), f"Fitting the network for {name}", steps):
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(1, 20 * (step + 1) / steps, 1.5 * (1 - step / steps))
        optimiser.zero_grad()
        for song in islice(examples, _BATCH):
            (network.loss(song) / _BATCH).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
    return network.eval()
