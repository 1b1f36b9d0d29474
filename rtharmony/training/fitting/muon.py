"""The Muon optimiser in single precision. PyTorch's works in bfloat16, which most processors have to emulate."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM = 0.95
_ADAM_RMS = 0.2  # an update is scaled to AdamW's usual size, so that the two can share a learning rate


def orthogonalised(updates: Tensor) -> Tensor:
    """The Newton-Schulz iteration, on a stack of tall matrices."""
    x = updates / (updates.norm(dim=(1, 2), keepdim=True) + 1e-9)
    for _ in range(5):
        gram = x.mT @ x
        x = 3.4445 * x + x @ (2.0315 * gram @ gram - 4.775 * gram)
    return x


class Muon:
    def __init__(self, matrices: Iterable[Tensor], weight_decay: float) -> None:
        self._momenta = [(matrix, torch.zeros_like(matrix)) for matrix in matrices]
        self._weight_decay = weight_decay

    @torch.no_grad()
    def step(self, rate: float) -> None:
        for matrix, momentum in self._momenta:
            assert matrix.grad is not None
            momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
            update = matrix.grad.lerp(momentum, _MOMENTUM)[None]
            is_tall = matrix.shape[0] >= matrix.shape[1]
            update = orthogonalised(update) if is_tall else orthogonalised(update.mT).mT
            matrix.mul_(1 - rate * self._weight_decay)
            matrix.sub_(update[0], alpha=rate * _ADAM_RMS * math.sqrt(max(matrix.shape)))
