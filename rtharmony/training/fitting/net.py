"""The `stage` network in PyTorch. rtharmony/models/layers.py describes the layers."""

import numpy as np
import torch
from torch import Tensor, nn

from ...models.layers import fourier_basis, weight_transform
from ...models.stage import network
from ...models.store import Parameters

State = list[Tensor]  # each LSTM's hidden and cell values, (12, batch, width)


class Circular(nn.Module):
    """A circular convolution over the roots, on (12, rows, channels)."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(12 * inputs, width) / (12 * inputs) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(width))
        self.basis = torch.tensor(fourier_basis(), dtype=torch.float32)
        transform = torch.tensor(weight_transform(), dtype=torch.float32)
        # (x + iy)(a + ib): both rows of a pair take a; both take b, and then change places with one sign turned.
        self.direct = transform[[0, 1, 2, 2, 4, 4, 6, 6, 8, 8, 10, 10]]
        self.crossed = transform[[1, 1, 3, 3, 5, 5, 7, 7, 9, 9, 11, 11]]
        self.swapped = self.basis[[1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10]].T * torch.tensor([0, 0] + [1, -1] * 5)

    def forward(self, x: Tensor) -> Tensor:
        taps, width = self.weight.view(12, -1), len(self.bias)
        spectrum = (self.basis @ x.reshape(12, -1)).view(x.shape)
        y = self.basis.T @ torch.bmm(spectrum, (self.direct @ taps).view(12, -1, width)).view(12, -1)
        y = torch.addmm(y, self.swapped, torch.bmm(spectrum, (self.crossed @ taps).view(12, -1, width)).view(12, -1))
        return (y.view(12, -1, width) + self.bias.to(y.dtype)).relu()


class Net(nn.Module):
    def __init__(
        self, wide: int = 64, narrow: int = 48, inputs: int = network.INPUTS, outputs: int = network.OUTPUTS
    ) -> None:
        super().__init__()
        self.notes = nn.Linear(inputs, wide)
        self.circular1, self.circular2 = Circular(wide, narrow), Circular(narrow, wide)
        self.lstm1 = nn.LSTM(wide, wide)
        self.circular3 = Circular(wide, narrow)
        self.lstm2 = nn.LSTM(narrow, narrow)
        self.output = nn.Linear(wide + 2 * narrow, outputs)
        with torch.no_grad():
            self.notes.weight *= 3
            for lstm in (self.lstm1, self.lstm2):  # start with memories from one frame to several seconds long
                input_gate, forget_gate, _, _ = lstm.get_parameter("bias_ih_l0").view(4, -1)
                forget_gate += torch.linspace(-1, 4, lstm.hidden_size)
                input_gate -= torch.linspace(-1, 3, lstm.hidden_size)

    def rest(self, batch: int) -> State:
        return [torch.zeros(12, batch, lstm.hidden_size) for lstm in (self.lstm1, self.lstm1, self.lstm2, self.lstm2)]

    def forward(self, features: Tensor, state: State) -> tuple[Tensor, State]:
        """Map (12, frames, batch, inputs) to (12, frames, batch, outputs) and the state after the last frame."""
        _, frames, batch, _ = features.shape

        def recur(lstm: nn.LSTM, x: Tensor, before: State) -> tuple[Tensor, State]:
            x = x.view(12, frames, batch, -1).transpose(0, 1).reshape(frames, 12 * batch, -1)
            y, after = lstm(x, tuple(part.reshape(1, 12 * batch, -1).to(x.dtype) for part in before))
            y = y.view(frames, 12, batch, -1).transpose(0, 1).reshape(12, frames * batch, -1)
            return y, [part.detach().float().view(12, batch, -1) for part in after]

        notes = self.notes(features.reshape(12, frames * batch, -1)).relu()
        memory, first = recur(self.lstm1, notes + self.circular2(self.circular1(notes)), state[:2])
        context = self.circular3(memory)
        last, second = recur(self.lstm2, context, state[2:])
        return self.output(torch.cat([memory, context, last], dim=2)).view(12, frames, batch, -1), first + second

    def optimisers(self) -> list[torch.optim.Optimizer]:
        """Muon for the hidden matrices, and AdamW for the rest."""
        named = dict(self.named_parameters())
        hidden = [name for name, p in named.items() if p.ndim == 2 and not name.startswith("output")]
        return [
            torch.optim.Muon([named.pop(n) for n in hidden], weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(named.values(), betas=(0.9, 0.98), weight_decay=0.01, fused=True),
        ]

    def learn(self, loss: Tensor, optimisers: list[torch.optim.Optimizer], learning_rate: float) -> None:
        self.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self.parameters(), 1.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = learning_rate
            optimiser.step()

    def adopt(self, parameters: Parameters) -> None:
        """Take the weights of a parameter file: the reverse of `export`."""
        shapes = {name: array.shape for name, array in self.export().items()}
        for name, layer in self.named_children():
            weight, bias = (
                torch.tensor(parameters.floats(key, *shapes[key])) for key in (f"{name}.weight", f"{name}.bias")
            )
            if isinstance(layer, nn.LSTM):
                from_input, from_hidden = weight.T.split([layer.input_size, layer.hidden_size], dim=1)
                values = {
                    "weight_ih_l0": from_input,
                    "weight_hh_l0": from_hidden,
                    "bias_ih_l0": bias,
                    "bias_hh_l0": 0 * bias,
                }
            else:
                values = {"weight": weight.flatten(0, 1) if isinstance(layer, Circular) else weight.T, "bias": bias}
            layer.load_state_dict(values)

    def export(self) -> dict[str, np.ndarray]:
        """Return the weights as a parameter file holds them: inputs first, in half precision."""
        arrays: dict[str, np.ndarray] = {}
        for name, layer in self.named_children():
            p = {key: value.detach().numpy() for key, value in layer.named_parameters()}
            if isinstance(layer, nn.LSTM):
                weight, bias = np.hstack([p["weight_ih_l0"], p["weight_hh_l0"]]).T, p["bias_ih_l0"] + p["bias_hh_l0"]
            else:
                bias = p["bias"]
                weight = p["weight"].reshape(12, -1, len(bias)) if isinstance(layer, Circular) else p["weight"].T
            arrays |= {f"{name}.weight": np.ascontiguousarray(weight, np.float16), f"{name}.bias": bias}
        return arrays
