"""torch's global random state, from which ordinary layers draw their weights and their dropout."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor


@contextmanager
def seeded(seed: int, device: torch.device) -> Iterator[None]:
    """Seed the CPU's generator and the device's, and put the caller's state back afterwards."""
    before = random_state(device)
    reseed(seed, device)
    try:
        yield
    finally:
        set_random_state(before, device)


def reseed(seed: int, device: torch.device) -> None:
    """Unlike `torch.manual_seed`, this leaves the other devices' generators alone."""
    for generator in _generators(device):
        generator.manual_seed(seed)


def random_state(device: torch.device) -> list[Tensor]:
    return [generator.get_state() for generator in _generators(device)]


def set_random_state(states: list[Tensor], device: torch.device) -> None:
    # A fit may be resumed on another kind of device. Only the CPU's state then carries over.
    for generator, state in zip(_generators(device), states, strict=False):
        generator.set_state(state)


def _generators(device: torch.device) -> list[torch.Generator]:
    if device.type != "cuda":
        return [torch.default_generator]
    torch.cuda.init()
    index = torch.cuda.current_device() if device.index is None else device.index
    return [torch.default_generator, torch.cuda.default_generators[index]]
