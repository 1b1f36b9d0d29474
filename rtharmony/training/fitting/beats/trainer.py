"""Fitting the `beats` network in PyTorch. rtharmony/beats/network.py describes the layers."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from ....beats import network as layout
from ....beats.hmm import BEAT, COMPOUND, DOWNBEAT, IN_THREE, OUTPUTS, PULSE, TEMPI_BPM, TEMPO
from ....beats.onsets import INPUTS
from ....models.store import Parameters
from ....system.storage import replacing
from ...progress import progress
from ..muon import orthogonalised
from . import examples as data

_BATCH, _FRAMES = 6, 620
_RATE = 0.012  # of the convolutions, whose updates are orthogonalised
_ADAM_RATE = 0.003
_FINE_TUNING_PACE = 0.4  # of both rates
_CHECKPOINT_STEPS = 250
_MOST_CLUTTER = 0.38  # the share of another clip that is mixed in
_MOST_BLUR = 0.45  # and that of the frame before
_SPLICE_SHARE = 0.1  # of the stretches, in which another song cuts in
_BEAT_WEIGHT = 3  # a frame on a beat, against one off it


class BeatNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Linear(INPUTS, layout.WIDTH)
        self.weight = nn.Parameter(0.035 * torch.randn(len(layout.LAYERS), 3 * layout.WIDTH, layout.WIDTH))
        self.bias = nn.Parameter(torch.zeros(len(layout.LAYERS), layout.WIDTH))
        self.live, self.offline = (nn.Linear(layout.WIDTH, OUTPUTS) for _ in range(2))

    def forward(self, features: Tensor) -> Tensor:
        """Map (frames, batch, inputs) to (2, frames, batch, outputs): live and offline evidence, without delay."""
        frames, batch, _ = features.shape
        x, evidence = self.entry(features.flatten(0, 1)), []
        layers = zip(layout.LAYERS, self.weight.to(x.dtype), self.bias.to(x.dtype), strict=True)
        for number, (layer, weight, bias) in enumerate(layers, 1):
            x = _Convolution.apply(x, weight, bias, layer.spacing * batch, layer.centred)
            if number == len(layout.LIVE_LAYERS):
                evidence.append(self.live(x.relu()))
        return torch.stack([*evidence, self.offline(x.relu())]).view(2, frames, batch, -1).float()

    def load(self, parameters: Parameters) -> None:
        with torch.no_grad():
            for name, tensor in self._tensors().items():
                tensor.copy_(torch.from_numpy(parameters.floats(name, *tensor.shape)))

    def export(self) -> dict[str, np.ndarray]:
        """Return the weights as a parameter file holds them: inputs first, and the oldest tap first."""
        tensors = self._tensors().items()
        return {name: np.ascontiguousarray(value.detach().numpy(), np.float16) for name, value in tensors}

    def _tensors(self) -> dict[str, Tensor]:
        tensors: dict[str, Tensor] = {"layers.weight": self.weight, "layers.bias": self.bias}
        for name, layer in (("entry", self.entry), ("live", self.live), ("offline", self.offline)):
            tensors |= {f"{name}.weight": layer.weight.T, f"{name}.bias": layer.bias}
        return tensors


def _taps(rows: int, spacing: int, centred: bool) -> list[tuple[slice, slice]]:
    """Return, for each tap, the rows that it writes and the rows that it reads."""
    lags = (spacing, 0, -spacing) if centred else (2 * spacing, spacing, 0)
    return [(slice(max(0, lag), rows + min(0, lag)), slice(max(0, -lag), max(0, rows - max(0, lag)))) for lag in lags]


class _Convolution(torch.autograd.Function):
    """One residual layer on (frames * batch, width). Written out, it needs no shifted copies of its input."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, bias: Tensor, spacing: int, centred: bool) -> Tensor:
        active, out = x.relu(), x + bias
        ctx.taps = _taps(len(x), spacing, centred)
        for (written, read), part in zip(ctx.taps, weight.chunk(3), strict=True):
            out[written].addmm_(active[read], part)
        ctx.save_for_backward(active, weight)
        return out

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        active, weight = ctx.saved_tensors
        through = torch.zeros_like(active)
        for (written, read), part in zip(ctx.taps, weight.chunk(3), strict=True):
            through[read].addmm_(gradient[written], part.T)
        by_weight = torch.cat([active[read].T @ gradient[written] for written, read in ctx.taps])
        return torch.addcmul(gradient, through, active.sign()), by_weight, gradient.sum(0), None, None


def _roughened(heard: np.ndarray, other: np.ndarray, rng: Generator) -> np.ndarray:
    """Records are less tidy than our band: blunt the attacks, and add some that have nothing to do with the beat."""
    rough = heard.astype(np.float32)
    if rng.random() < 0.5:
        rough[1:] += np.float32(rng.uniform(0, _MOST_BLUR)) * (rough[:-1] - rough[1:])
    if rng.random() < 0.6:
        wandering = np.cumsum(np.exp(rng.normal(0, 0.5, _FRAMES // 10)).repeat(10))  # so that it has no pulse
        clutter = other[(wandering % _FRAMES).astype(int)]
        rough += rng.uniform(0, _MOST_CLUTTER, 10).astype(np.float32).repeat(INPUTS // 10) * (clutter - rough)
    return rough


def _stretch(clips: list[tuple[np.ndarray, np.ndarray]], rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return part of a clip. About one in five is its start, where there is least to go on."""
    features, labels = clips[rng.integers(len(clips))]
    start = max(0, int(rng.integers(-_FRAMES // 3, data.CLIP_FRAMES - _FRAMES)))
    return features[start : start + _FRAMES], labels[start : start + _FRAMES]


def _batch(clips: list[tuple[np.ndarray, np.ndarray]], rng: Generator) -> tuple[Tensor, Tensor]:
    """Return random stretches, each with some of its inputs turned up, down or off."""
    features, labels = [], []
    for _ in range(_BATCH):
        heard, truth = _stretch(clips, rng)
        if rng.random() < _SPLICE_SHARE:
            cut = int(rng.integers(_FRAMES // 5, 4 * _FRAMES // 5))
            pairs = zip((heard, truth), _stretch(clips, rng), strict=True)
            heard, truth = (np.concatenate([old[:cut], new[: _FRAMES - cut]]) for old, new in pairs)
        heard = _roughened(heard, _stretch(clips, rng)[0], rng)
        gains = np.exp(rng.normal(0, 0.15, INPUTS)) * (rng.random(INPUTS) > 0.03) / data.FEATURE_SCALE
        if rng.random() < 0.3:
            lowest = int(rng.integers(-4, 30))
            gains[:64].reshape(2, 32)[:, max(0, lowest) : lowest + 7] *= rng.uniform(0, 0.6)
        features.append(heard * gains.astype(np.float32))
        labels.append(truth.astype(np.float32))
    return torch.from_numpy(np.stack(features, axis=1)), torch.from_numpy(np.stack(labels, axis=1))


def _loss(evidence: Tensor, labels: Tensor) -> Tensor:
    beat, position, bpm, meter, compound = labels.unbind(-1)
    pulse = (bpm > 0).float()

    def surprise(output: int, truth: Tensor, weight: Tensor) -> Tensor:
        logits = evidence[..., output]
        return (weight * (functional.softplus(logits) - truth * logits)).mean()

    octaves = torch.log2(bpm.clamp(min=1)[::4, :, None] / torch.tensor(TEMPI_BPM, dtype=torch.float32))
    tempo = torch.softmax(-0.5 * (octaves / 0.06) ** 2, -1) * pulse[::4, :, None]
    return (
        surprise(BEAT, beat, 1 + (_BEAT_WEIGHT - 1) * beat)
        + surprise(DOWNBEAT, (position == 1).float(), 3 * beat * (position > 0))
        + surprise(PULSE, pulse, 0.3 - 0.2 * pulse)
        + surprise(IN_THREE, (meter == 3).float(), 0.15 * (position > 0))
        + surprise(COMPOUND, compound, 0.15 * pulse)
        - 0.08 * (tempo * evidence[:, ::4, :, TEMPO:].log_softmax(-1)).sum(-1).mean()
    )


def fit(
    clips: list[tuple[np.ndarray, np.ndarray]], steps: int, seed: int, checkpoint: Path, start: Parameters | None = None
) -> BeatNet:
    """Fit on one thread, or fine-tune `start`. Go on from `checkpoint` if it is there."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    net, half_precision = BeatNet(), torch.cpu._is_avx512_bf16_supported()
    if start:
        net.load(start)
    adam = torch.optim.AdamW([p for p in net.parameters() if p is not net.weight], betas=(0.9, 0.98))
    momentum, done = torch.zeros_like(net.weight), 0
    if checkpoint.exists():
        weights, moments, momentum, done = torch.load(checkpoint)
        net.load_state_dict(weights)
        adam.load_state_dict(moments)
    for step in progress(range(done, steps), "Fitting beats", steps - done):
        pace = min((step + 1) / 40, 1, (steps - step) / (0.7 * steps)) * (_FINE_TUNING_PACE if start else 1)
        features, labels = _batch(clips, np.random.default_rng([seed, step]))
        net.zero_grad()
        with torch.autocast("cpu", torch.bfloat16, enabled=half_precision):
            evidence = net(features)
        _loss(evidence, labels).backward()
        nn.utils.clip_grad_norm_(net.parameters(), 1)
        adam.param_groups[0]["lr"] = _ADAM_RATE * pace
        adam.step()
        with torch.no_grad():
            assert net.weight.grad is not None
            momentum.lerp_(net.weight.grad, 0.08)
            net.weight.mul_(1 - 0.05 * _RATE * pace)
            net.weight.sub_(_RATE * pace * orthogonalised(momentum.lerp(net.weight.grad, 0.08)))
        if (step + 1) % _CHECKPOINT_STEPS == 0:
            with replacing(checkpoint) as temporary:
                torch.save((net.state_dict(), adam.state_dict(), momentum, step + 1), temporary)
    torch.set_flush_denormal(False)
    return net
