"""A least-squares objective as residuals whose squares sum to the loss, and their Jacobian."""

import torch
from torch import Tensor, nn

from zoo.optim._chain import Chain, affine
from zoo.optim._jacobians import DenseJacobian, Factors, Jacobian, LayerJacobian
from zoo.optim._layout import Layout
from zoo.optim.objectives import LeastSquares

_FORWARD_ROWS = 2**15


class Residuals:
    """Calling it maps weights, `(networks, size)`, to residuals, `(networks, outputs, rows)`."""

    def __init__(self, objective: LeastSquares, layout: Layout) -> None:
        like = layout.parameters[0]
        self.objective, self.layout, self.rows = objective, layout, objective._rows
        self.targets = objective._by_output(objective.y).to(like.dtype)
        self.outputs = self.targets.shape[1]
        self.count = self.outputs * self.rows
        self.entries_per_residual = 3 * layout.size  # what a Jacobian holds while it is built
        if objective._shares is None:
            self.scales = like.new_full((1, 1, 1), self.count**-0.5).expand_as(self.targets)
        else:
            self.scales = objective._shares.to(like.dtype).sqrt()

    @staticmethod
    def of(objective: LeastSquares, layout: Layout) -> "Residuals":
        chain = Chain.of(objective.net, objective._inputs, layout)
        return ModuleResiduals(objective, layout) if chain is None else ChainResiduals(objective, chain)

    def __call__(self, weights: Tensor) -> Tensor:
        return (self.predict(weights) - self.targets).mul_(self.scales)

    def predict(self, weights: Tensor) -> Tensor:
        raise NotImplementedError

    def jacobian(self, weights: Tensor, rows: slice) -> Jacobian:
        raise NotImplementedError


class ChainResiduals(Residuals):
    """The layer-wise path: one backward pass by hand gives the derivatives of every row."""

    def __init__(self, objective: LeastSquares, chain: Chain) -> None:
        super().__init__(objective, chain.layout)
        x = objective._inputs[0]
        objective._check_output((*x.shape[:-1], chain.layers[-1].outputs))
        self.chain, self.x = chain, x.mT if chain.layout.stacked else x.T[None]
        self.entries_per_residual = 4 * (chain.width + x.shape[-1])

    def predict(self, weights: Tensor) -> Tensor:
        matrices, parts = self.chain.unpack(weights[:, None]), []
        for values in self.x.split(_FORWARD_ROWS, dim=2):
            for layer, (matrix, bias) in zip(self.chain.layers, matrices, strict=True):
                values = affine(matrix, bias, values)
                values = values if layer.activation is None else layer.activation.forward(values)
            parts.append(values)
        return parts[0] if len(parts) == 1 else torch.cat(parts, dim=2)

    def jacobian(self, weights: Tensor, rows: slice) -> Jacobian:
        values, trace = self.x[..., rows], []
        for layer, (matrix, bias) in zip(self.chain.layers, self.chain.unpack(weights[:, None]), strict=True):
            inputs = values
            values, derivative = _activate(layer.activation, affine(matrix, bias, inputs))
            trace.append((layer, matrix, inputs, derivative))

        slopes = self.scales[..., rows]
        if self.outputs > 1:  # each output has its own residuals, which the other outputs don't touch
            slopes = torch.diag_embed(slopes.mT, dim1=1, dim2=2).flatten(2)
        factors, place = [], self.layout.index.get
        for layer, matrix, inputs, derivative in reversed(trace):
            if derivative is not None:
                slopes = slopes * self._per_residual(derivative)
            factors.append(Factors(slopes, self._per_residual(inputs), place(id(layer.weight)), place(id(layer.bias))))
            if layer is not self.chain.layers[0]:
                slopes = matrix.mT * slopes if layer.outputs == 1 else torch.bmm(matrix.mT, slopes)
        return LayerJacobian(factors, self.layout.sizes)

    def _per_residual(self, per_row: Tensor) -> Tensor:
        return per_row if self.outputs == 1 else per_row.repeat(1, 1, self.outputs)


def _activate(activation: nn.Module | None, sums: Tensor) -> tuple[Tensor, Tensor | None]:
    """An elementwise activation's values and derivatives."""
    if activation is None:
        return sums, None
    if type(activation) is nn.Tanh:
        values = sums.tanh_()
        return values, 1 - values * values
    with torch.enable_grad():
        values = activation.forward(sums.requires_grad_().clone())
        return values.detach(), torch.autograd.grad(values, sums, torch.ones_like(values))[0]


class ModuleResiduals(Residuals):
    """The general path. `torch.func` differentiates each row alone, all rows at once. If the module's rows
    depend on each other, or vmap can't follow it, plain autograd takes one residual at a time."""

    def __init__(self, objective: LeastSquares, layout: Layout) -> None:
        super().__init__(objective, layout)
        for module in objective.net.modules():
            if module.training and isinstance(module, nn.modules.dropout._DropoutNd) and module.p > 0:
                raise ValueError("Dropout makes the loss random, so no step can be judged. Call net.eval() first.")
        self.net = objective._function(layout)
        self.row_by_row = True
        self.predicted: tuple[Tensor, Tensor] | None = None

    def predict(self, weights: Tensor) -> Tensor:
        outputs = self._forward(self.layout.values(weights))
        self.predicted = weights, outputs
        return outputs

    def _forward(self, values: list[Tensor]) -> Tensor:
        return self.objective._by_output(self.objective._aligned(self.net(values, *self.objective._inputs)))

    def jacobian(self, weights: Tensor, rows: slice) -> Jacobian:
        matrix = self._by_row(weights, rows) if self.row_by_row else None
        if matrix is None:
            self.row_by_row = False
            matrix = self._by_residual(weights, rows)
        # A finite output can have a NaN derivative, as 1 / (1 + exp(z)) has once exp overflows. It is flat there.
        matrix.nan_to_num_(0, 0, 0)
        return DenseJacobian(matrix.mul_(self.scales[..., rows, None]).flatten(1, 2), self.layout.sizes)

    def _by_row(self, weights: Tensor, rows: slice) -> Tensor | None:
        """`(networks, outputs, rows, size)`, or None if a row alone doesn't give what it gives in the batch."""
        axis, networks = self.objective._row_axis, self.layout.networks

        def one_row(values: list[Tensor], *row: Tensor) -> tuple[Tensor, Tensor]:
            output = self.net(values, *(part.unsqueeze(axis) for part in row)).reshape(networks, self.outputs)
            # The networks are independent, so the gradient of their sum holds each one's own.
            return output.sum() if self.outputs == 1 else output.sum(0), output

        derivative = (torch.func.grad if self.outputs == 1 else torch.func.jacrev)(one_row, has_aux=True)
        inputs = [part[:, rows] if axis else part[rows] for part in self.objective._inputs]
        try:
            pieces, alone = torch.vmap(derivative, (None, *[axis] * len(inputs)))(self.layout.values(weights), *inputs)
        except (RuntimeError, ValueError, IndexError):
            return None
        together = self.predicted[1] if self.predicted and self.predicted[0] is weights else self.predict(weights)
        together = together[..., rows]
        if (
            not (alone.permute(1, 2, 0) - together).abs().max()
            <= torch.finfo(weights.dtype).eps ** 0.7 * together.abs().max()
        ):
            return None
        pieces = [piece.reshape(len(alone), self.outputs, networks, -1).transpose(0, 2) for piece in pieces]
        return torch.cat(pieces, dim=3)

    def _by_residual(self, weights: Tensor, rows: slice) -> Tensor:
        with torch.enable_grad():
            weights = weights.detach().requires_grad_()
            outputs = self._forward(self.layout.values(weights))[..., rows].sum(0)
            if not outputs.requires_grad:
                raise ValueError("The output has no gradient by the trained parameters. Use a population optimizer.")
            gradients = [torch.autograd.grad(value, weights, retain_graph=True)[0] for value in outputs.flatten()]
        return torch.stack(gradients, dim=1).unflatten(1, outputs.shape)
