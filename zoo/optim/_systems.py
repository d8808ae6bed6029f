"""The linear problem inside a Levenberg-Marquardt step, in whichever of its two forms is smaller.

Both find the step d that minimises |r + J d|² + Σ decay (w + d)² + damping |d|².
"""

import torch
from torch import Tensor

from zoo.optim._checks import require_memory
from zoo.optim._residuals import Residuals

# Jacobian entries per chunk: a CPU is fastest within its cache, and a GPU with few large launches.
_CPU_CHUNK = 2**20
_GPU_CHUNK = 2**25
_BLOCK = (
    112  # rows of JᵀJ per product; narrower blocks skip more of the upper half but multiply less efficiently
)


class Decay:
    """Weight decay: each distinct rate, `(networks, 1)`, with the parameters that it applies to."""

    def __init__(self, groups: list[tuple[Tensor, list[int]]], sizes: list[int]) -> None:
        self.groups = groups
        self.rates = groups[0][0]  # broadcasts against (networks, size)
        if len(groups) > 1:
            rates = {index: rate for rate, indices in groups for index in indices}
            self.rates = torch.cat([rates[index].expand(-1, size) for index, size in enumerate(sizes)], dim=1)


class WeightSystem:
    """(JᵀJ + decay + damping) d = −(Jᵀr + decay w), summed over chunks of rows."""

    def __init__(self, model: Residuals, weights: Tensor, residuals: Tensor, decay: Decay | None) -> None:
        networks, size = weights.shape
        chunk = max(64, (_CPU_CHUNK if weights.is_cpu else _GPU_CHUNK) // (size * model.outputs))
        chunk = min(max(chunk // networks, 256 // model.outputs, 1), model.rows)
        _require(model, weights, size, 3 * chunk * model.outputs * size)
        self.decay = decay
        self.gram = weights.new_zeros(networks, size, size)  # only its lower triangle is complete
        self.gradient = torch.zeros_like(weights) if decay is None else decay.rates * weights
        block = -(-size // max(1, round(size / _BLOCK)))
        for rows in model.chunks(chunk):
            transposed = model.jacobian(weights, rows).transposed()
            self.gradient += torch.bmm(residuals[..., rows].reshape(networks, 1, -1), transposed.mT)[:, 0]
            for start in range(0, size, block):
                end = start + block
                self.gram[:, start:end, :end] += torch.bmm(transposed[:, start:end], transposed[:, :end].mT)

    def solve(self, damping: Tensor) -> Tensor:
        matrix = self.gram.clone()
        matrix.diagonal(dim1=1, dim2=2).add_(damping if self.decay is None else damping + self.decay.rates)
        return _solve(matrix, -self.gradient)


class RowSystem:
    """The same step through J Jᵀ, for fewer residuals than weights.

    With c = decay + damping and s = decay w / c: (J c⁻¹ Jᵀ + 1) a = J s − r, and d = c⁻¹ Jᵀ a − s.
    """

    def __init__(self, model: Residuals, weights: Tensor, residuals: Tensor, decay: Decay | None) -> None:
        _require(model, weights, model.count, model.count * model.entries_per_residual)
        self.weights, self.residuals, self.decay = weights, residuals.flatten(1), decay
        self.jacobian = model.jacobian(weights, slice(None))
        self.gradient = self.jacobian.pull(self.residuals)
        if decay is None:
            self.kernels = [self.jacobian.kernel(range(len(model.layout.sizes)))]
        else:
            self.kernels = [self.jacobian.kernel(parameters) for _, parameters in decay.groups]
            self.gradient.addcmul_(decay.rates, weights)
        self.gram = self.kernels[0]

    def solve(self, damping: Tensor) -> Tensor:
        if self.decay is None:
            matrix = self.gram.clone()
            matrix.diagonal(dim1=1, dim2=2).add_(damping)
            return self.jacobian.pull(_solve(matrix, -self.residuals))
        first, *others = ((rate + damping).reciprocal_()[..., None] for rate, _ in self.decay.groups)
        matrix = self.gram * first
        for kernel, inverse in zip(self.kernels[1:], others, strict=True):
            matrix.addcmul_(kernel, inverse)
        matrix.diagonal(dim1=1, dim2=2).add_(1)
        totals = self.decay.rates + damping
        shrinkage = self.weights * (self.decay.rates / totals)
        coefficients = _solve(matrix, self.jacobian.push(shrinkage).sub_(self.residuals))
        return self.jacobian.pull(coefficients).div_(totals).sub_(shrinkage)


System = WeightSystem | RowSystem


def linearise(model: Residuals, weights: Tensor, residuals: Tensor, decay: Decay | None) -> System:
    return (RowSystem if model.count < model.layout.size else WeightSystem)(model, weights, residuals, decay)


def _solve(matrix: Tensor, right: Tensor) -> Tensor:
    """Solve by Cholesky from the lower triangle, overwriting it. NaN where it isn't positive definite."""
    factor, failed = torch.linalg.cholesky_ex(matrix)
    halfway = torch.linalg.solve_triangular(factor, right[..., None], upper=False)
    solution = torch.linalg.solve_triangular(factor.mT, halfway, upper=True)[..., 0]
    return solution.masked_fill_(failed.bool()[:, None], torch.nan)


def _require(model: Residuals, weights: Tensor, order: int, jacobian: int) -> None:
    require_memory(
        len(weights) * (4 * order**2 + jacobian),
        weights,
        f"A step on {model.count:,} residuals and {model.layout.size:,} weights solves a {order:,} × {order:,} "
        "system, which",
        "Use fewer rows per step or a smaller network, or a first-order optimizer such as AdamW.",
    )
