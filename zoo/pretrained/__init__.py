"""Fitted models, by name or by path."""

from pathlib import Path
from typing import TYPE_CHECKING

from zoo.models.registry import load_file, model_names

if TYPE_CHECKING:
    from zoo.models.base import Forecaster


def load(checkpoint: str | Path) -> "Forecaster":
    """A fitted model, on the CPU. Opening a checkpoint runs no code from it."""
    return load_file(checkpoint)


def list_models(pretrained: bool = False) -> list[str]:
    """The names that `zoo.create` takes or, with `pretrained`, those of the shipped weights (none yet)."""
    return [] if pretrained else model_names()
