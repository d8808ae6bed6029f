"""Small multilayer perceptrons."""

import torch
from torch import nn


def linear(inputs: int, outputs: int, generator: torch.Generator) -> nn.Linear:
    """A layer with torch's usual initial range, drawn from `generator` and not from the global state."""
    layer = nn.Linear(inputs, outputs, device="meta")
    for name, shape in (("weight", (outputs, inputs)), ("bias", (outputs,))):
        values = torch.empty(shape).uniform_(-(inputs**-0.5), inputs**-0.5, generator=generator)
        setattr(layer, name, nn.Parameter(values))
    return layer


def mlp(inputs: int, hidden: int, outputs: int, generator: torch.Generator, *, squash: bool = False) -> nn.Sequential:
    """One tanh hidden layer, and a linear output or, with `squash`, a tanh one."""
    layers = [linear(inputs, hidden, generator), nn.Tanh(), linear(hidden, outputs, generator)]
    return nn.Sequential(*layers, nn.Tanh()) if squash else nn.Sequential(*layers)
