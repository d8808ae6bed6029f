"""Fitted models, by name or by path."""

import hashlib
import os
import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.errors import ZooError, unknown
from zoo.forecasting.registry import model_names
from zoo.pretrained import hub
from zoo.pretrained.records import FOLDER, WeightsName, records

if TYPE_CHECKING:
    from zoo.forecasting.forecaster import Forecaster


def load(checkpoint: str | Path) -> "Forecaster":
    """Open pretrained weights or a checkpoint file. That runs no code from it.

    Args:
        checkpoint: One of `zoo.list_models(pretrained=True)`, a path, or a file on the Hugging Face Hub, written
            `hf://OWNER/REPO/FILE.ckpt` or `hf://OWNER/REPO@REVISION/FILE.ckpt`.

    Returns:
        The fitted model, on the CPU.

    Raises:
        ZooError: If there is no such name or file, or the file is damaged, too new or of an unregistered model.

    Example:
        >>> zoo.load("residual_ensemble.global").name
        'residual_ensemble'
    """
    from zoo.forecasting.checkpoint import load_file  # it imports torch, which listing the models doesn't need

    if not isinstance(checkpoint, str | os.PathLike):
        raise ZooError(f"zoo.load takes a name or a path, not {checkpoint!r}.")
    if isinstance(checkpoint, str) and is_shipped(checkpoint):
        path = FOLDER / f"{checkpoint}.ckpt"
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != records()[checkpoint]["sha256"]:
            raise ZooError(f"{path} isn't the file that was shipped. Install loadzoo again.")
        model = load_file(path)
        model.checkpoint_name = checkpoint
        return model
    if isinstance(checkpoint, str) and checkpoint.startswith(hub.SCHEME):
        model = load_file(hub.checkpoint_at(checkpoint))
        model.checkpoint_name = checkpoint
        return model
    if re.fullmatch(r"[\w-]+(\.(?!ckpt$|pth?$)[\w-]+)?", str(checkpoint)) and not Path(checkpoint).exists():
        tags = [name for name in records() if name.partition(".")[0] == checkpoint]
        raise unknown("checkpoint", checkpoint, tags or records())
    return load_file(checkpoint)


def file_hash(checkpoint: str) -> str:
    """The SHA-256 of the file that `load` opens."""
    if is_shipped(checkpoint):
        return str(records()[checkpoint]["sha256"])
    path = hub.checkpoint_at(checkpoint) if checkpoint.startswith(hub.SCHEME) else checkpoint
    return hashlib.sha256(Path(path).expanduser().read_bytes()).hexdigest()


def load_shared(checkpoint: str) -> "Forecaster":
    """As `load`, for a caller that won't change the model. Shipped weights are then read only once."""
    return _load_once(checkpoint) if is_shipped(checkpoint) else load(checkpoint)


def is_shipped(name: str) -> bool:
    return name in _shipped_names()


def list_models(pretrained: bool = False) -> list[str]:
    """The names of the models, or of the pretrained weights.

    Args:
        pretrained: Whether to give the names that `zoo.load` takes, and not those for `zoo.create`.

    Returns:
        The names, sorted. Each pretrained one has a `record` of its training data and errors.

    Example:
        >>> zoo.list_models(pretrained=True)[0].record["task"]
        'month_peaks'
    """
    return [WeightsName(name) for name in records()] if pretrained else model_names()


_load_once = cache(load)


@cache
def _shipped_names() -> frozenset[str]:
    return frozenset(records())
