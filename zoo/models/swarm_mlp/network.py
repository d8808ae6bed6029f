"""The particle of Askari and Keynia (2020): a network whose size and inputs are parameters too."""

import torch
from torch import Tensor, nn

from zoo.nn.mlp import linear, mlp

_CACHE = 2**19  # activations that a CPU works on at once


class ParticleMLP(nn.Module):
    """An MLP of the largest size, with three genes that switch inputs and neurons off.

    Every particle has the same length, so a population is scored in one pass.

    Args:
        masks: The inputs that pass the filters, `(cor1 values, cor2 values, inputs)`.
        sizes: The fewest and most hidden neurons.

    Attributes:
        genes: The places of cor1, cor2 and the hidden size in their ranges, each from 0 to 1.
    """

    masks: Tensor

    def __init__(self, masks: Tensor, sizes: tuple[int, int], generator: torch.Generator) -> None:
        super().__init__()
        self.sizes = sizes
        self.register_buffer("masks", masks)
        self.genes = nn.Parameter(torch.full((3,), 0.5))
        self.hidden = linear(masks.shape[-1], sizes[1], generator)
        self.output = linear(sizes[1], 1, generator)

    def forward(self, inputs: Tensor) -> Tensor:
        """This particle's forecast, `(rows, 1)`."""
        return self.population_forward(inputs, *(value[None] for value in self.parameters())).T

    def population_forward(
        self, inputs: Tensor, genes: Tensor, weight: Tensor, bias: Tensor, out_weight: Tensor, out_bias: Tensor
    ) -> Tensor:
        """Forecasts `(population, rows)` from inputs `(rows, inputs)`, and parameters with a first axis of members."""
        cor1, cor2, size = self.decode(genes)
        weight = weight * self.masks[cor1, cor2][:, None]
        out_weight = out_weight * (torch.arange(self.sizes[1], device=genes.device) < size[:, None, None])
        # Equation 5 gives tanh(r) as 2σ(2r) − 1, which is the quicker; its constants go into the weights.
        weight = 2 * torch.cat([weight, bias[..., None]], dim=2)
        inputs = nn.functional.pad(inputs.T, (0, 0, 0, 1), value=1.0)
        together = max(_CACHE // (self.sizes[1] * inputs.shape[1]), 1) if inputs.is_cpu else len(weight)
        sums = [
            outer @ torch.bmm(inner, inputs.expand(len(inner), -1, -1)).sigmoid_()  # equations 4 and 6
            for inner, outer in zip(weight.split(together), out_weight.split(together), strict=True)
        ]
        return 2 * torch.cat(sums)[:, 0] + out_bias - out_weight.sum(dim=2)  # equation 7

    def decode(self, genes: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The row and column of `masks`, and the hidden size, for genes `(..., 3)`."""
        counts = *self.masks.shape[:2], self.sizes[1] - self.sizes[0] + 1
        cor1, cor2, size = ((genes[..., gene] * (count - 1)).round().long() for gene, count in enumerate(counts))
        return cor1, cor2, size + self.sizes[0]

    def choices(self) -> list[int]:
        """What `decode` gives for this particle's own genes, read back from the device in one go."""
        return torch.stack(self.decode(self.genes)).tolist()

    @torch.no_grad()
    def pruned(self) -> tuple[nn.Sequential, list[int]]:
        """The plain network that this particle stands for, and the inputs that it takes."""
        cor1, cor2, size = self.choices()
        columns = [column for column, passes in enumerate(self.masks[cor1, cor2].tolist()) if passes]
        network = mlp(len(columns), size, 1, torch.Generator()).to(self.genes.device)
        kept = (
            self.hidden.weight[:size, columns],
            self.hidden.bias[:size],
            self.output.weight[:, :size],
            self.output.bias,
        )
        for parameter, value in zip(network.parameters(), kept, strict=True):
            parameter.copy_(value)
        return network, columns
