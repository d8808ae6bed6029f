"""The linear problem inside a Levenberg-Marquardt step, in whichever of its two forms is smaller.

Both find the step d that minimises |r + J d|² + Σ decay (w + d)² + Σ damping d². `solve` does so for the
networks that are `waiting`, and gives NaN for one whose damping is too low for its matrix to be factorised.
"""

from collections.abc import Iterator, Sequence

import torch
from torch import Tensor

from zoo.optim._checks import require_memory
from zoo.optim._residuals import Residuals

# Jacobian entries per chunk: a CPU is fastest within its cache, and a GPU with few large launches.
_CPU_CHUNK = 2**20
_GPU_CHUNK = 2**25
_BLOCK = 112  # rows of JᵀJ per product; narrower blocks skip more of the upper half but run less efficiently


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
        per_network = max(256, (_CPU_CHUNK if weights.is_cpu else _GPU_CHUNK) // (networks * max(size, 32)))
        self.chunk = min(max(1, per_network // model.outputs), model.rows)
        _require(model, weights, size, self.chunk * model.outputs * (size + model.entries_per_residual))
        self.model, self.weights, self.decay = model, weights, decay
        self.only_chunk: Tensor | None = None
        self.gram = weights.new_zeros(networks, size, size)  # only its lower triangle is complete
        self.gradient = torch.zeros_like(weights) if decay is None else decay.rates * weights
        block = -(-size // max(1, round(size / _BLOCK)))
        for rows, transposed in self._chunks():
            self.gradient += _pull(transposed, residuals[..., rows])
            for start in range(0, size, block):
                end = start + block
                self.gram[:, start:end, :end] += torch.bmm(transposed[:, start:end], transposed[:, :end].mT)

    def _chunks(self) -> Iterator[tuple[slice, Tensor]]:
        for start in range(0, self.model.rows, self.chunk):
            rows, transposed = slice(start, start + self.chunk), self.only_chunk
            if transposed is None:
                transposed = self.model.jacobian(self.weights, rows).transposed()
            if self.chunk == self.model.rows:
                self.only_chunk = transposed
            yield rows, transposed

    def curvatures(self) -> Tensor:
        return self.gram.diagonal(dim1=1, dim2=2)

    def gradient_at(self, weights: Tensor, residuals: Tensor) -> Tensor:
        """Jᵀr + decay w for other weights and their residuals, with the same J."""
        gradient = torch.zeros_like(weights) if self.decay is None else self.decay.rates * weights
        for rows, transposed in self._chunks():
            gradient += _pull(transposed, residuals[..., rows])
        return gradient

    def solve(self, damping: Tensor, waiting: Sequence[int], gradient: Tensor | None = None) -> Tensor:
        diagonal = damping if self.decay is None else damping + self.decay.rates
        return _solve(self.gram, diagonal, -(self.gradient if gradient is None else gradient), waiting)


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

    def curvatures(self) -> Tensor:
        return torch.stack([kernel.diagonal(dim1=1, dim2=2) for kernel in self.kernels]).sum(0)

    def solve(self, damping: Tensor, waiting: Sequence[int]) -> Tensor:
        if self.decay is None:
            return self.jacobian.pull(_solve(self.gram, damping, -self.residuals, waiting))
        # The system is multiplied through by the first group's c, which leaves that group's kernel as it is.
        first, *others = (rate + damping for rate, _ in self.decay.groups)
        matrix = self.gram
        for kernel, other in zip(self.kernels[1:], others, strict=True):
            matrix = matrix.addcmul(kernel, (first / other)[..., None])
        totals = self.decay.rates + damping
        shrinkage = self.weights * (self.decay.rates / totals)
        coefficients = _solve(matrix, first, self.jacobian.push(shrinkage).sub_(self.residuals), waiting)
        return self.jacobian.pull(coefficients).mul_(first / totals).sub_(shrinkage)


System = WeightSystem | RowSystem


def linearise(model: Residuals, weights: Tensor, residuals: Tensor, decay: Decay | None) -> System:
    return (RowSystem if model.count < model.layout.size else WeightSystem)(model, weights, residuals, decay)


def _pull(transposed: Tensor, residuals: Tensor) -> Tensor:
    return torch.bmm(residuals.reshape(len(residuals), 1, -1), transposed.mT)[:, 0]


def _solve(gram: Tensor, diagonal: Tensor, right: Tensor, waiting: Sequence[int]) -> Tensor:
    """(gram + diagonal)⁻¹ right, by Cholesky from the lower triangle. Zero for networks that aren't waiting."""
    if len(waiting) < len(gram):
        solution, some = torch.zeros_like(right), list(waiting)
        solution[some] = _solve(gram[some], diagonal[some], right[some], waiting)
        return solution
    matrix = gram.clone()
    matrix.diagonal(dim1=1, dim2=2).add_(diagonal)
    factor, failed = torch.linalg.cholesky_ex(matrix)
    halfway = torch.linalg.solve_triangular(factor, right[..., None], upper=False)
    solution = torch.linalg.solve_triangular(factor.mT, halfway, upper=True)[..., 0]
    return solution.masked_fill_(failed.bool()[:, None], torch.nan)


def _require(model: Residuals, weights: Tensor, order: int, jacobian: int) -> None:
    require_memory(
        len(weights) * (4 * order**2 + jacobian),
        weights,
        f"A step on {model.count:,} residuals and {model.layout.size:,} weights solves a "
        f"{order:,} × {order:,} system, which",
        "Use fewer rows per step or a smaller network, or a first-order optimizer such as AdamW.",
    )
