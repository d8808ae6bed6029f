"""The load of a parent that has no meter: the sum of its children's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.data.load_data import LoadData
from zoo.data.targets import target_series
from zoo.errors import ZooError


def summed(name: str, children: Sequence[LoadData]) -> LoadData:
    """It has a gap wherever a child has one. The weather and the calendar are the largest child's."""
    if len({child.frame.index.tz is None for child in children}) > 1:  # type: ignore[attr-defined]
        raise ZooError(f"Some children of {name} have a time zone and some have none, so they can't be added up.")
    step = max(child.step for child in children)
    largest = max(children, key=lambda child: (child.step == step, _first_size(child)))
    frame = largest.frame.drop(columns="incumbent", errors="ignore")
    for column in ("load", "incumbent"):
        if all(column in child.frame for child in children):
            frame[column] = sum(_on(frame.index, child, column, step) for child in children)
    if not frame["load"].count():
        raise ZooError(f"The children of {name} have no time at which all have a load, so it has no history.")
    return largest.with_frame(frame).named(name, [note for note in largest.notes if largest.simulated])


def _first_size(child: LoadData) -> float:
    """By the first readings alone, so that later load can't change which child is chosen."""
    load = child.frame["load"].to_numpy()
    return float(np.abs(load[np.isfinite(load)][:24]).mean())


def _on(times: pd.Index, child: LoadData, column: str, step: pd.Timedelta) -> np.ndarray:
    values = child.frame[column]
    if child.step != step:
        values = target_series(child.with_frame(values.to_frame("load")), step)
    return (values if values.index is times else values.reindex(times)).to_numpy()
