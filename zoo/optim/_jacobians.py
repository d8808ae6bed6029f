"""Jacobians of a network's outputs by its weights, either as a matrix or as a chain's factors.

Residuals are `(networks, outputs * rows)`, with the rows of one output together.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import torch
from torch import Tensor

_BLOCK = 112  # narrower blocks skip more of a symmetric product, but each runs less efficiently


def add_gram(total: Tensor, matrix: Tensor, mirror: bool) -> Tensor:
    """Add the lower half of `matrix @ matrix.mT` to `total`, and if asked, mirror the sum into the upper half."""
    order = matrix.shape[1]
    block = -(-order // max(1, round(order / _BLOCK)))
    for start in range(0, order, block):
        end = start + block
        total[:, start:end, :end].add_(torch.bmm(matrix[:, start:end], matrix[:, :end].mT))
        if mirror and start:
            total[:, :start, start:end] = total[:, start:end, :start].mT
    return total


class Jacobian(Protocol):
    def transposed(self) -> Tensor:
        """Jᵀ, `(networks, size, residuals)`."""

    def kernel(self, parameters: Sequence[int]) -> Tensor:
        """J Jᵀ over the columns of these parameters, `(networks, residuals, residuals)`."""

    def push(self, weights: Tensor) -> Tensor:
        """J v: `(networks, size)` to `(networks, 1, residuals)`."""

    def pull(self, residuals: Tensor) -> Tensor:
        """Jᵀ r: `(networks, 1, residuals)` to `(networks, size)`."""


class DenseJacobian:
    def __init__(self, matrix: Tensor, sizes: list[int]) -> None:
        self.matrix = matrix  # (networks, residuals, size)
        self.sizes = sizes

    def transposed(self) -> Tensor:
        return self.matrix.mT

    def kernel(self, parameters: Sequence[int]) -> Tensor:
        columns = self.matrix
        if len(parameters) < len(self.sizes):
            pieces = columns.split_with_sizes(self.sizes, 2)
            columns = torch.cat([pieces[index] for index in parameters], dim=2)
        return add_gram(columns.new_zeros(len(columns), columns.shape[1], columns.shape[1]), columns, mirror=True)

    def push(self, weights: Tensor) -> Tensor:
        return torch.bmm(weights[:, None], self.matrix.mT)

    def pull(self, residuals: Tensor) -> Tensor:
        return torch.bmm(residuals, self.matrix).squeeze(1)


class Factors(NamedTuple):
    """One linear layer's part of a Jacobian. The derivative by weight (i, j) is `slopes[i] * inputs[j]`."""

    slopes: Tensor  # the residuals' derivatives by the layer's results, (networks, results, residuals)
    inputs: Tensor  # (networks, inputs, residuals)
    weight: int | None  # the parameters' places in the layout, if they are trained
    bias: int | None


class LayerJacobian:
    """A chain's Jacobian, which is formed only if `transposed` is asked for."""

    def __init__(self, layers: list[Factors], sizes: list[int]) -> None:
        self.layers = layers
        self.sizes = sizes

    def transposed(self) -> Tensor:
        networks, _, residuals = self.layers[0].slopes.shape
        matrix = self.layers[0].slopes.new_empty(networks, sum(self.sizes), residuals)
        pieces = matrix.split_with_sizes(self.sizes, 1)
        for slopes, inputs, weight, bias in self.layers:
            if weight is not None:
                block = pieces[weight].unflatten(1, (slopes.shape[1], -1))
                torch.mul(slopes[:, :, None], inputs.contiguous()[:, None], out=block)
            if bias is not None:
                pieces[bias].copy_(slopes)
        return matrix

    def kernel(self, parameters: Sequence[int]) -> Tensor:
        """The sum over the layers of (AᵀA + 1) ∘ (DᵀD), with A the inputs and D the slopes."""
        terms: list[tuple[Tensor, Tensor | None]] = []
        for slopes, inputs, weight, bias in self.layers:
            if weight in parameters:
                if bias in parameters:
                    inputs = torch.constant_pad_nd(inputs, (0, 0, 0, 1), 1.0)
                if slopes.shape[1] == 1:  # folding one row of slopes into the inputs saves a product
                    terms.append((inputs * slopes, None))
                else:
                    terms.append((inputs, slopes))
            elif bias in parameters:
                terms.append((slopes, None))
        total = None
        for first, second in sorted(terms, key=lambda term: term[1] is None):
            if second is None and total is not None:
                total.baddbmm_(first.mT, first)
                continue
            product = torch.bmm(first.mT, first)
            if second is not None:
                product.mul_(torch.bmm(second.mT, second))
            total = product if total is None else total.add_(product)
        assert total is not None
        return total

    def push(self, weights: Tensor) -> Tensor:
        pieces, terms = weights.split_with_sizes(self.sizes, 1), []
        for slopes, inputs, weight, bias in self.layers:
            if weight is not None:
                terms.append(torch.bmm(pieces[weight].unflatten(1, (slopes.shape[1], -1)), inputs).mul_(slopes))
            if bias is not None:
                terms.append(torch.bmm(pieces[bias][:, None], slopes))
        return torch.cat(terms, dim=1).sum(1, keepdim=True)

    def pull(self, residuals: Tensor) -> Tensor:
        pieces = {}
        for slopes, inputs, weight, bias in self.layers:
            errors = slopes * residuals
            if weight is not None:
                pieces[weight] = torch.bmm(errors, inputs.mT).flatten(1)
            if bias is not None:
                pieces[bias] = errors.sum(2)
        return torch.cat([pieces[index] for index in range(len(self.sizes))], dim=1)
