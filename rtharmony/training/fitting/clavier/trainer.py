"""Fitting the `clavier` network in PyTorch. rtharmony/models/clavier/network.py describes the layers.

As with `stage`, clips are played to it in chunks with its state carried on, so that it learns to run for ever.
"""

import numpy as np
import torch
from torch import Tensor, nn

from ...._ext.clavier.roll import AHEAD_FEATURES, STEP_FEATURES
from ....errors import HarmonyError
from ....models.clavier.network import BASS_OUTPUT, KEY_OUTPUTS, NO_CHORD_OUTPUT, OUTPUTS, WIDTH
from ...corpora.songs import Song
from ...progress import progress
from .. import ngrams
from ..dataset import IGNORE, TRIAD_OF
from ..muon import Muon
from ..net import Circular
from . import examples
from .examples import CHUNK, FEATURE_SCALE, Clip

BATCH, STREAMS = 8, 128
_PASS_WEIGHTS = torch.tensor([0.25, 0.45, 0.3])  # first, soon and whole; the second serves 200 ms
_QUALITY_WEIGHT, _BASS_WEIGHT, _KEY_WEIGHT = 0.4, 0.25, 0.15  # against the triad, which matters most
_FRESH_START = 0.6  # the share of clips that begin from rest, not from the last clip's state
_LEARNING_RATE, _WARM_UP_STEPS, _FALLING = 6e-3, 50, 0.7  # the rate falls to zero over that last share of the run
_TRIAD_OF = torch.tensor(TRIAD_OF)


class LookAhead(nn.Module):
    def __init__(self, extra: int) -> None:
        super().__init__()
        self.look = nn.Linear(2 * WIDTH + extra, WIDTH)
        self.circular = Circular(WIDTH, WIDTH)
        self.output = nn.Linear(2 * WIDTH, OUTPUTS)

    def forward(self, summary: Tensor, extra: Tensor) -> Tensor:
        look = self.look(torch.cat([summary, extra], 2)).relu()
        return self.output(torch.cat([look, self.circular(look)], 2))


class Net(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.notes = nn.Linear(STEP_FEATURES, WIDTH)
        self.circular1, self.circular2 = Circular(WIDTH, WIDTH), Circular(WIDTH, WIDTH)
        self.lstm, self.lstm2, self.backward = (nn.LSTM(WIDTH, WIDTH) for _ in range(3))
        self.circular3 = Circular(WIDTH, WIDTH)
        self.output = nn.Linear(2 * WIDTH, OUTPUTS)
        self.soon, self.whole = LookAhead(AHEAD_FEATURES), LookAhead(WIDTH)
        with torch.no_grad():
            self.notes.weight *= 3
            for lstm in (self.lstm, self.lstm2, self.backward):  # start with memories from one step to a few bars long
                lstm.get_parameter("bias_ih_l0").view(4, -1)[1] += torch.linspace(-1, 3, lstm.hidden_size)

    def forward(self, features: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """Map (12, steps, batch, features) to three passes, (3, 12, steps * batch, OUTPUTS), and the next state.

        A state is the two forward LSTMs' hidden and cell values, (4, 12, batch, WIDTH).
        """
        _, steps, batch, _ = features.shape

        def by_step(x: Tensor) -> Tensor:
            return x.view(12, steps, batch, -1).transpose(0, 1).reshape(steps, 12 * batch, -1)

        def by_root(x: Tensor) -> Tensor:
            return x.view(steps, 12, batch, -1).transpose(0, 1).reshape(12, steps * batch, -1)

        now, ahead = features.reshape(12, steps * batch, -1).split([STEP_FEATURES, AHEAD_FEATURES], 2)
        notes = self.notes(now).relu()
        mixed = notes + self.circular2(self.circular1(notes))
        before = tuple(state.to(mixed.dtype).reshape(4, 1, 12 * batch, WIDTH))
        memory, after = self.lstm(by_step(mixed), before[:2])
        context = self.circular3(memory := by_root(memory))
        later, after2 = self.lstm2(by_step(joined := memory + context), before[2:])
        future = by_root(self.backward(by_step(mixed + context).flip(0))[0].flip(0))
        summary = torch.cat([joined, by_root(later)], 2)
        first = self.output(summary)
        passes = [first, first + self.soon(summary, ahead), first + self.whole(summary, future)]
        return torch.stack(passes).float(), torch.stack(after + after2).detach().float().view(state.shape)

    def export(self) -> dict[str, np.ndarray]:
        """Return the weights as a parameter file holds them: inputs first, in half precision."""
        arrays = {}
        for name, layer in self.named_modules():
            if isinstance(layer, nn.LSTM):
                from_input, from_hidden, first_bias, second_bias = layer.parameters()
                weight, bias = torch.cat([from_input, from_hidden], 1).T, first_bias + second_bias
            elif isinstance(layer, Circular):
                weight, bias = layer.weight.view(12, -1, len(layer.bias)), layer.bias
            elif isinstance(layer, nn.Linear):
                weight, bias = layer.weight.T, layer.bias
            else:
                continue
            arrays[f"{name}.weight"] = np.ascontiguousarray(weight.detach().numpy(), np.float16)
            arrays[f"{name}.bias"] = bias.detach().numpy()
        return arrays


def loss_of(passes: Tensor, labels: Tensor) -> Tensor:
    """`labels` holds each step's chord class, bass and key, (steps * batch, 3)."""
    by_output = passes.permute(0, 3, 1, 2).contiguous()  # the classes before the steps, where softmax vectorises best
    none = by_output[:, NO_CHORD_OUTPUT].mean(1, keepdim=True)
    chords = torch.cat([by_output[:, :NO_CHORD_OUTPUT].flatten(1, 2), none], 1).softmax(1)
    chord, bass, key = labels.T

    def surprise(probabilities: Tensor, right: Tensor, target: Tensor) -> Tensor:
        return -((probabilities * right).sum(1) + 1e-7).log().masked_fill(target == IGNORE, 0).mean(1)

    triad = surprise(chords, _TRIAD_OF[:-1, None] == _TRIAD_OF[chord], chord)
    quality = surprise(chords, torch.arange(chords.shape[1])[:, None] == chord, chord) - triad
    lowest = surprise(by_output[:, BASS_OUTPUT].softmax(1), torch.arange(12)[:, None] == bass, bass)
    home = surprise(by_output[:, KEY_OUTPUTS].flatten(1, 2).softmax(1), torch.arange(24)[:, None] == key, key)
    return (triad + _QUALITY_WEIGHT * quality + _BASS_WEIGHT * lowest + _KEY_WEIGHT * home) @ _PASS_WEIGHTS


def fit(clips: list[Clip], steps: int, seed: int) -> Net:
    torch.set_num_threads(1)  # the result then does not depend on the number of cores
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    net, rng = Net(), np.random.default_rng(seed)
    named = dict(net.named_parameters())
    hidden = [named.pop(name) for name, p in list(named.items()) if p.ndim == 2 and "output" not in name]
    muon = Muon(hidden, weight_decay=0.05)
    adam = torch.optim.AdamW(named.values(), betas=(0.9, 0.98), weight_decay=0.01, fused=True)
    states = torch.zeros(4, 12, STREAMS, WIDTH)
    half_precision = torch.cpu._is_avx512_bf16_supported()
    left = [Clip(clips[0].features[:0], clips[0].labels[:0])] * STREAMS  # what each stream has still to hear
    for step in progress(range(steps), "Fitting the network", steps):
        streams, chunks = rng.choice(STREAMS, BATCH, replace=False).tolist(), []
        for stream in streams:
            if not len(left[stream].labels):
                left[stream] = clips[rng.integers(len(clips))]
                if rng.random() < _FRESH_START:
                    states[:, :, stream] = 0
            features, labels = left[stream]
            chunks.append(Clip(features[:CHUNK], labels[:CHUNK]))
            left[stream] = Clip(features[CHUNK:], labels[CHUNK:])
        heard = torch.from_numpy(np.stack([chunk.features.swapaxes(0, 1) for chunk in chunks], 2)) / FEATURE_SCALE
        truth = torch.from_numpy(np.stack([chunk.labels for chunk in chunks], 1)).flatten(0, 1).long()
        with torch.autocast("cpu", torch.bfloat16, enabled=half_precision):
            passes, states[:, :, streams] = net(heard, states[:, :, streams])
        net.zero_grad()
        loss_of(passes, truth).backward()
        nn.utils.clip_grad_norm_(net.parameters(), 1.0)
        rate = _LEARNING_RATE * min((step + 1) / _WARM_UP_STEPS, 1, (1 - step / steps) / _FALLING)
        adam.param_groups[0]["lr"] = rate
        adam.step()
        muon.step(rate)
    torch.set_flush_denormal(False)
    return net


def train(billboard: list[Song], pop909: list[Song], hours: float, steps: int, seed: int) -> dict[str, np.ndarray]:
    """Return all that a parameter file holds."""
    billboard, pop909 = examples.split(billboard)[0], examples.split(pop909)[0]
    if not (clips := examples.make(billboard, pop909, hours, seed)):
        raise HarmonyError("nothing for clavier to learn from; give more --hours")
    grammar = ngrams.fit(billboard + pop909, triads=6)
    return fit(clips, steps, seed).export() | {name: grammar[name] for name in ("unigram", "bigram")}
