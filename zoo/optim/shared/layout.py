"""Where each parameter lies in one flat vector of weights."""

from collections.abc import Sequence

import torch
from torch import Tensor


class Layout:
    """Parameters as a `(networks, size)` matrix. Unless they are a stack, it has one row.

    `read` and `write` are for use with gradients off.
    """

    def __init__(self, parameters: Sequence[Tensor], networks: int | None = None) -> None:
        if not parameters:
            raise ValueError("There is nothing to train: every parameter has requires_grad=False.")
        first = parameters[0]
        for parameter in parameters:
            if parameter.dtype != first.dtype or parameter.device != first.device:
                raise ValueError(
                    f"The parameters must share one type and device, but there are {first.dtype} on "
                    f"{first.device} and {parameter.dtype} on {parameter.device}. Convert them with net.to()."
                )
            if networks is not None and parameter.shape[:1] != (networks,):
                raise ValueError(
                    f"With networks={networks}, every trained parameter needs a first dimension of "
                    f"{networks}, but one has shape {tuple(parameter.shape)}."
                )
        if not first.is_floating_point():
            raise TypeError(f"The parameters must be real floating-point numbers, not {first.dtype}.")
        self.parameters = list(parameters)
        self.shapes = [tuple(parameter.shape) for parameter in parameters]
        self.stacked = networks is not None
        self.networks = networks or 1
        self.sizes = [parameter.numel() // self.networks for parameter in parameters]
        self.size = sum(self.sizes)
        self.index = {id(parameter): index for index, parameter in enumerate(parameters)}
        self._staging: tuple[Tensor, list[Tensor]] | None = None

    def join(self, values: Sequence[Tensor]) -> Tensor:
        """One tensor per parameter, copied into `(networks, size)`."""
        return torch.cat([value.reshape(self.networks, -1) for value in values], dim=1)

    def read(self) -> Tensor:
        return self.join(self.parameters)

    def values(self, weights: Tensor) -> list[Tensor]:
        """`(networks, size)` as one view per parameter, in the parameter's shape."""
        pieces = weights.split_with_sizes(self.sizes, -1)
        return [piece.view(shape) for piece, shape in zip(pieces, self.shapes, strict=True)]

    def member_values(self, members: Tensor) -> list[Tensor]:
        """`(networks, population, size)` as one `(population, *shape)` view per parameter."""
        pieces = members.transpose(0, 1).split_with_sizes(self.sizes, -1)
        return [piece.view(-1, *shape) for piece, shape in zip(pieces, self.shapes, strict=True)]

    def write(self, weights: Tensor) -> None:
        if self._staging is None:  # its views serve every later call
            self._staging = (staged := weights.new_empty(self.networks, 1, self.size)), self.values(staged)
        self._staging[0].copy_(weights if weights.ndim == 3 else weights.unsqueeze(1))
        for parameter, values in zip(self.parameters, self._staging[1], strict=True):
            parameter.copy_(values)
        torch.clear_autocast_cache()  # or autocast would go on using its casts of the old weights

    def is_unchanged(self) -> bool:
        """Whether the parameters are still what `write` last made them."""
        if self._staging is None:
            return False
        return all(map(Tensor.equal, self.parameters, self._staging[1]))

    def per_network(self, values: Tensor) -> Tensor:
        """A copy of one value per network: `(networks,)` for a stack, and otherwise a scalar."""
        return torch.view_copy(values, (-1,) if self.stacked else ())


def slices(count: int, size: int) -> list[slice]:
    """`range(count)` in parts of `size`, which is taken to be at least 1."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
