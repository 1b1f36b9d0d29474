"""Fitting the key network through the hidden Markov model that it steers (rtharmony/models/key/network.py)."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ....models.key import cues, network
from ...progress import progress
from ..dataset import IGNORE
from ..net import Net
from .examples import KeySong
from .set_lists import NOTICED, SetLists

BATCH, STREAMS = 12, 96
WIDE, NARROW = 32, 16
RESTART_SHARE = 0.25  # of the chunks begin with an empty memory
OFFLINE_WEIGHT, NEW_SONG_WEIGHT = 0.5, 15.0
_FIRST_CHANGE = -5.5  # log odds: once in two minutes
# Real music is less clear than ours, and real songs of one band differ less. These were chosen on recordings.
_LIVE_EVIDENCE_SCALE, _MODULATION_SHIFT, _NEW_SONG_SHIFT = 0.75, -3.0, 1.5


def beliefs_of(output: Tensor, before: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Return the live and the offline beliefs (steps, batch, 24), and both filters' last ones (2, batch, 24).

    `output` is the network's (12, steps, batch, outputs), and `before` holds the filters' beliefs until then.
    """

    def by_key(pairs: list[slice]) -> Tensor:
        return torch.stack([output[..., pair] for pair in pairs]).permute(2, 0, 3, 4, 1).flatten(3).softmax(3)

    both = network.LIVE, network.OFFLINE
    evidence, entry = by_key([columns.evidence for columns in both]), by_key([columns.entry for columns in both])
    same_key = (-output[..., [columns.modulation for columns in both]].mean(0)).sigmoid().transpose(1, 2)
    change = 1 - (same_key * (-output[..., network.NEW_SONG].mean(0)).sigmoid()[:, None])[..., None]
    stays, enters = (1 - change) * evidence, change * entry * evidence
    filtered, futures = [before], [torch.ones_like(before[1])]
    for stay, enter in zip(stays, enters, strict=True):
        belief = torch.addcmul(enter, stay, filtered[-1])
        filtered.append(belief / belief.sum(2, keepdim=True))
    for stay, enter in zip(stays[1:, 1].flip(0), enters[1:, 1].flip(0), strict=True):
        future = torch.addcmul((enter * futures[-1]).sum(1, keepdim=True), stay, futures[-1])
        futures.append(future / future.sum(1, keepdim=True))
    live, forwards = torch.stack(filtered[1:]).unbind(1)
    smoothed = forwards * torch.stack(futures[::-1])
    return live, smoothed / smoothed.sum(2, keepdim=True), filtered[-1].detach()


def _loss(beliefs: Tensor, keys: Tensor) -> Tensor:
    return functional.nll_loss((beliefs + 1e-4).log().flatten(0, 1), keys.flatten(), ignore_index=IGNORE)


def _new_song_loss(log_odds: Tensor, ages: Tensor) -> Tensor:
    """A join must be noticed at some step soon after it, and at no other time. Both are (steps, batch)."""
    surprise = functional.softplus(log_odds)  # of the song going on
    soon_after = surprise.unfold(0, NOTICED, 1).sum(2)[ages[: 1 - NOTICED] == 0]
    missed = -torch.log(-torch.expm1(-soon_after) + 1e-3)
    return (surprise[ages == NOTICED].sum() + missed.sum()) / ages.numel()


def fit(sources: Mapping[str, Sequence[KeySong]], steps: int, seed: int) -> Net:
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    net, rng = Net(WIDE, NARROW, cues.INPUTS, network.OUTPUTS), np.random.default_rng(seed)
    with torch.no_grad():
        net.output.weight *= 0.3
        net.output.bias[[network.LIVE.modulation, network.OFFLINE.modulation, network.NEW_SONG]] = _FIRST_CHANGE
    optimisers, set_lists = net.optimisers(), SetLists(sources, rng)
    state, streams = net.rest(STREAMS), [set_lists.chunks() for _ in range(STREAMS)]
    beliefs = torch.full((2, STREAMS, 24), 1 / 24)
    for step in progress(range(steps), "Fitting the key scorer", steps):
        chosen = rng.choice(STREAMS, BATCH, replace=False).tolist()
        for stream in chosen:
            if rng.random() < RESTART_SHARE:
                streams[stream], beliefs[:, stream] = set_lists.chunks(), 1 / 24
                for part in state:
                    part[:, stream] = 0
        chunks = [next(streams[stream]) for stream in chosen]
        inputs, keys, ages = (torch.from_numpy(np.stack(parts, axis=1)) for parts in zip(*chunks, strict=True))
        output, after = net(inputs.permute(2, 0, 1, 3), [part[:, chosen] for part in state])
        for part, values in zip(state, after, strict=True):
            part[:, chosen] = values
        live, offline, beliefs[:, chosen] = beliefs_of(output, beliefs[:, chosen])
        loss = _loss(live, keys) + OFFLINE_WEIGHT * _loss(offline, keys)
        loss += NEW_SONG_WEIGHT * _new_song_loss(output[..., network.NEW_SONG].mean(0), ages)
        net.learn(loss, optimisers, 6e-3 * min((step + 1) / 30, 1, (steps - step) / (0.6 * steps)))
    return net


def export(net: Net) -> dict[str, np.ndarray]:
    """Return the arrays for a `stage` file, with the filters made slower to modulate and quicker at a new song."""
    arrays = net.export()
    weight, bias = arrays["output.weight"].copy(), arrays["output.bias"].copy()
    weight[:, network.LIVE.evidence] *= _LIVE_EVIDENCE_SCALE
    bias[network.LIVE.evidence] *= _LIVE_EVIDENCE_SCALE
    bias[[network.LIVE.modulation, network.OFFLINE.modulation]] += _MODULATION_SHIFT
    bias[network.NEW_SONG] += _NEW_SONG_SHIFT
    arrays |= {"output.weight": weight, "output.bias": bias}
    return {network.PREFIX + name: array for name, array in arrays.items()}
