"""Quantiles: the levels that a user asks for, their column names, and reading them off a model's own levels."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from zoo.errors import ZooError

LEVELS = (0.005, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.995)
Quantiles = Iterable[float] | None


def checked(quantiles: Any) -> tuple[float, ...]:
    """The distinct levels, rising."""
    if quantiles is None:
        return ()
    levels = list(quantiles) if isinstance(quantiles, Iterable) else [quantiles]
    if not all(isinstance(level, Real) and 0 < float(level) < 1 for level in levels):
        raise ZooError(f"quantiles={quantiles} can't be used: each should lie between 0 and 1, like [0.05,0.5,0.95].")
    # As text, a float32 is the 0.05 that was typed, and not 0.0500000007.
    typed = (float(str(level)) if isinstance(level, np.floating) else float(level) for level in levels)
    return tuple(sorted({round(level, 10) for level in typed}))


def column(level: float) -> str:
    """A level's column name, such as q05, q50 or q97.5."""
    percent = np.format_float_positional(round(100 * level, 8), trim="-")
    return f"q0{percent}" if level < 0.1 else f"q{percent}"


def quantile_columns(names: Iterable[str]) -> list[str]:
    return [name for name in names if name.startswith("q")]


def level_of(name: str) -> float:
    return round(float(name[1:]) / 100, 10)


def interpolate(grid: np.ndarray, wanted: Sequence[float], levels: Sequence[float] = LEVELS) -> np.ndarray:
    """From values at `levels` to values at `wanted`, along the last axis: straight lines on a normal scale."""
    known_scores = ndtri(np.array(levels))
    wanted_scores = ndtri(np.array(wanted))
    left = np.clip(known_scores.searchsorted(wanted_scores) - 1, 0, len(levels) - 2)
    share = (wanted_scores - known_scores[left]) / (known_scores[left + 1] - known_scores[left])
    values = grid[..., left] + share * (grid[..., left + 1] - grid[..., left])
    return np.maximum.accumulate(values, axis=-1)


def chance_over(grid: np.ndarray, limit: float, levels: Sequence[float] = LEVELS) -> np.ndarray:
    """The inverse of `interpolate`: the chance of passing `limit`, for each row of values at `levels`."""
    scores = ndtri(levels)
    rows = np.arange(len(grid))
    left = np.clip((grid <= limit).sum(axis=1) - 1, 0, len(levels) - 2)
    low = grid[rows, left]
    gap = grid[rows, left + 1] - low
    share = np.divide(limit - low, gap, out=np.where(limit >= low, np.inf, -np.inf), where=gap > 0)
    return ndtr(-(scores[left] + share * (scores[left + 1] - scores[left])))
