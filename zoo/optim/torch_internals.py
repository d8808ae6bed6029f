"""What the optimizers need from torch and it has no public name for. Check this file when torch is upgraded."""

from typing import Any

import torch
from torch import nn
from torch.nn.modules import module as torch_module

BatchNorm = nn.modules.batchnorm._BatchNorm


def own_parameters(module: nn.Module) -> dict[str, nn.Parameter | None]:
    """Unlike `named_parameters`, this lists a bias that is None, and is fast enough to call at every step."""
    return module._parameters


def own_buffers(module: nn.Module) -> dict[str, torch.Tensor | None]:
    return module._buffers


def saved(node: Any, name: str) -> Any:
    """What an operation kept for its backward pass."""
    return getattr(node, f"_saved_{name}")


def output_shape(node: Any) -> tuple[int, ...]:
    return tuple(node._input_metadata[0].shape)


def has_forward_hooks(module: nn.Module) -> bool:
    return bool(module._forward_hooks or module._forward_pre_hooks)


def has_global_forward_hooks() -> bool:
    return bool(torch_module._global_forward_hooks or torch_module._global_forward_pre_hooks)
