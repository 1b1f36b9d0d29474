"""Fitting the networks for the next chord and for live sections."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ....form.prediction.cues import CHORD_TABLES, TABLE_ROWS, WAIT_TABLES, Cues
from ....form.prediction.history import NONE
from ....form.prediction.network import HEADS, Layers
from ....form.prediction.section_cues import CONTEXT
from ...progress import progress
from .examples import Example
from .net import Reading
from .sections import SectionExample, hazards

_BATCH, _SECTION_BATCH = 192, 512  # moments
_DROPOUT = 0.3  # of the boundary network's cues, since some are simulated and none must be leant on
_MATCH_WIDTH, _VOTE_WIDTH, _CHORD_WIDTH, _WAIT_WIDTH = 48, 16, 64, 24
_PASSAGE_WIDTH, _SUGGESTION_WIDTH = 64, 4
_BOUNDARY_WIDTH, _ALIKE_WIDTH = 48, 12


class Optimising(NamedTuple):
    title: str
    learning_rate: float
    weight_decay: float


_FOR_CHORDS = Optimising("Fitting the network for the next chord", 8e-3, 0.3)
_FOR_SECTIONS = Optimising("Fitting the networks for live sections", 4e-3, 1.0)  # which have far fewer examples


class TorchLayers(Layers):
    def __init__(self, linear: Mapping[str, tuple[int, int]], tables: Mapping[str, tuple[int, int]]) -> None:
        weights = {f"{name}.weight": nn.Parameter(0.1 * torch.randn(shape)) for name, shape in tables.items()}
        for name, (inputs, outputs) in linear.items():
            weights |= dict(nn.Linear(inputs, outputs).named_parameters(name))
        super().__init__(weights)

    def linear(self, name: str, values: Tensor) -> Tensor:
        return functional.linear(values, self.weights[f"{name}.weight"], self.weights[f"{name}.bias"])

    def relu(self, values: Tensor) -> Tensor:
        return values.relu()

    def fit(self, loss: Callable[[], Tensor], steps: int, how: Optimising) -> dict[str, np.ndarray]:
        """Return the fitted weights. Each call of `loss` takes a new batch."""
        optimiser = torch.optim.AdamW(self.weights.values(), weight_decay=how.weight_decay, fused=True)
        for step in progress(range(steps), how.title, steps):
            rate = min(1, 20 * (step + 1) / steps, 1.3 * (1 - step / steps))
            optimiser.param_groups[0]["lr"] = how.learning_rate * rate
            optimiser.zero_grad()
            loss().backward()
            nn.utils.clip_grad_norm_(self.weights.values(), 1.0)
            optimiser.step()
        return {name: weights.detach().numpy().astype(np.float16) for name, weights in self.weights.items()}


def tensor(array: np.ndarray) -> Tensor:
    return torch.from_numpy(array).to(torch.float32 if array.dtype.kind == "f" else torch.int64)


def chord_layers(sample: Cues) -> TorchLayers:
    linear = {"match.hidden": (_MATCH_WIDTH, _VOTE_WIDTH), "match.output": (_VOTE_WIDTH, HEADS)}
    for name, inputs, width in (
        ("match", sample.matches.shape[-1], _MATCH_WIDTH),
        ("chord", sample.chords.shape[-1] + 2 * HEADS + _VOTE_WIDTH + _SUGGESTION_WIDTH, _CHORD_WIDTH),
        ("wait", sample.waits.shape[-1] + 4 * HEADS, _WAIT_WIDTH),
    ):
        linear |= {f"{name}.input": (inputs, width), f"{name}.context": (sample.context.shape[-1], width)}
        if name != "match":
            linear |= {f"{name}.hidden": (width, width * 2 // 3), f"{name}.output": (width * 2 // 3, 1)}
    linear["passage.input"] = sample.passage.shape[-1], _PASSAGE_WIDTH
    linear["passage.output"] = _PASSAGE_WIDTH, NONE * _SUGGESTION_WIDTH
    tables = {"chord.tables": (CHORD_TABLES * TABLE_ROWS, _CHORD_WIDTH)}
    return TorchLayers(linear, tables | {"wait.tables": (WAIT_TABLES * TABLE_ROWS, _WAIT_WIDTH)})


def fit_chords(examples: Example, steps: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    torch.manual_seed(int(rng.integers(1 << 31)))
    layers = chord_layers(examples.cues)

    def loss() -> Tensor:
        rows = rng.integers(len(examples.chords), size=_BATCH)
        reading = Reading(layers, Cues._make(tensor(column[rows]) for column in examples.cues))
        chords, waits = tensor(examples.chords[rows]), tensor(examples.waits[rows])
        of_waits = functional.cross_entropy(reading.wait_logits(chords), waits)
        return functional.cross_entropy(reading.chord_logits(), chords) + of_waits / 2

    return layers.fit(loss, steps, _FOR_CHORDS)


def fit_sections(examples: SectionExample, steps: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """A quarter of each batch is boundaries, which are rare."""
    torch.manual_seed(int(rng.integers(1 << 31)))
    linear: dict[str, tuple[int, int]] = {}
    for name, inputs, width in (
        ("boundary", CONTEXT * examples.cues.shape[1], _BOUNDARY_WIDTH),
        ("alike", examples.pairs.shape[1], _ALIKE_WIDTH),
    ):
        linear |= {f"{name}.input": (inputs, width), f"{name}.hidden": (width, width), f"{name}.output": (width, 1)}
    layers, begins, others = TorchLayers(linear, {}), *(np.flatnonzero(examples.begins == truth) for truth in (1, 0))

    def cross_entropy(name: str, cues: Tensor, truth: np.ndarray) -> Tensor:
        logits = layers.head(name, layers.linear(f"{name}.input", cues))
        return functional.binary_cross_entropy_with_logits(logits, tensor(truth).float())

    def loss() -> Tensor:
        rows = np.append(rng.choice(begins, _SECTION_BATCH // 4), rng.choice(others, 3 * _SECTION_BATCH // 4))
        cues = tensor(examples.cues[rows[:, None] + np.arange(1 - CONTEXT, 1)])
        kept = functional.dropout(torch.ones_like(cues[:, :1]), _DROPOUT)
        pairs = rng.integers(len(examples.pairs), size=_SECTION_BATCH)
        of_pairs = cross_entropy("alike", tensor(examples.pairs[pairs]), examples.alike[pairs])
        return cross_entropy("boundary", (cues * kept).flatten(1), examples.begins[rows]) + of_pairs

    priors = {"boundary.prior": np.log([1 / 3]), "boundary.hazards": hazards(examples.lengths)}
    return layers.fit(loss, steps, _FOR_SECTIONS) | priors
