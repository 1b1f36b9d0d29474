"""The prediction network in PyTorch. form/prediction/network.py describes it."""

import torch
from torch import Tensor
from torch.nn import functional

from ....form.prediction.cues import WAITS, Cues
from ....form.prediction.history import NONE
from ....form.prediction.network import HEADS, Array, Layers

_LEAST_VOTE = 1e-3
_PASSAGE_DROPOUT = 0.35


class Reading:
    """The network's view of some moments, whose cues are tensors."""

    def __init__(self, layers: Layers, cues: Cues) -> None:
        self._layers, self._cues = layers, cues
        hidden = layers.linear("match.input", cues.matches) + layers.linear("match.context", cues.context)[:, None]
        hidden = layers.linear("match.hidden", hidden.relu()).relu()
        logits = layers.linear("match.output", hidden) - 1e4 * (cues.voted_chords == NONE)[..., None]
        abstention = torch.zeros_like(logits[:, :1])  # so that poor matches, even if they agree, count for little
        self._attention = torch.cat([logits, abstention], dim=1).softmax(1)[:, :-1]
        self._values = torch.cat([self._attention, self._attention[..., :1] * hidden], dim=2)

    def chord_logits(self) -> Tensor:
        """Return (moments, 24)."""
        layers, cues = self._layers, self._cues
        votes = _votes(cues.voted_chords, NONE, self._values)
        passage = layers.linear("passage.input", _dropped(cues.passage)).relu()
        by_interval = layers.linear("passage.output", _dropped(passage)).reshape(len(passage), NONE, -1)
        suggested = by_interval[torch.arange(len(passage))[:, None], cues.intervals]
        return self._score("chord", [cues.chords, votes, _log(votes[..., :HEADS]), suggested], cues.chord_rows)

    def wait_logits(self, chords: Array) -> Tensor:
        """Return (moments, WAITS), given the chord that comes after each moment."""
        cues = self._cues
        theirs = _votes(cues.voted_waits, WAITS, self._attention * chords[:, None].eq(cues.voted_chords)[..., None])
        anyone_s = _votes(cues.voted_waits, WAITS, self._attention)
        return self._score("wait", [cues.waits, theirs, anyone_s, _log(theirs), _log(anyone_s)], cues.wait_rows)

    def _score(self, name: str, values: list[Array], rows: Array) -> Tensor:
        layers = self._layers
        embedded = functional.embedding_bag(rows.flatten(0, 1), layers.weights[f"{name}.tables.weight"], mode="sum")
        hidden = layers.linear(f"{name}.input", torch.cat(values, dim=2)) + embedded.unflatten(0, rows.shape[:2])
        return layers.head(name, hidden + layers.linear(f"{name}.context", self._cues.context)[:, None])


def _votes(choices: Array, count: int, values: Tensor) -> Tensor:
    return torch.einsum("qkc,qkv->qcv", torch.eye(count + 1)[:, :count][choices], values)


def _log(votes: Tensor) -> Tensor:
    return (votes + _LEAST_VOTE).log() / 3 + 1


def _dropped(values: Array) -> Tensor:
    return functional.dropout(values, _PASSAGE_DROPOUT, torch.is_grad_enabled())
