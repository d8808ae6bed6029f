"""The load of a parent that has no meter: the sum of its children's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.data.load_data import LoadData
from zoo.data.targets import target_series
from zoo.errors import ZooError


def summed(name: str, children: Sequence[LoadData]) -> LoadData:
    """The children's sum, with a gap wherever one has a gap. The weather and the calendar are the largest child's."""
    if len({child.frame.index.tz is None for child in children}) > 1:  # type: ignore[attr-defined]
        raise ZooError(f"Some children of {name} have a time zone and some have none, so they can't be added up.")
    step = max(child.step for child in children)
    largest = max(children, key=lambda child: (child.step == step, _first_size(child)))
    frame = largest.frame.drop(columns="incumbent", errors="ignore")
    for column in ("load", "incumbent"):
        if all(column in child.frame for child in children):
            frame[column] = sum(_values_at(frame.index, child, column, step) for child in children)
    if not frame["load"].count():
        raise ZooError(f"The children of {name} have no time at which all have a load, so it has no history.")
    notes = list(largest.notes) if largest.simulated else []
    return largest.with_frame(frame).named(name, notes)


def _first_size(child: LoadData) -> float:
    """A child's size by its first readings alone, so that later load can't change which child is chosen."""
    load = child.frame["load"].to_numpy()
    return float(np.abs(load[np.isfinite(load)][:24]).mean())


def _values_at(times: pd.Index, child: LoadData, column: str, step: pd.Timedelta) -> np.ndarray:
    """A child's column on the parent's clock, which has that step."""
    values = child.frame[column]
    if child.step != step:
        values = target_series(child.with_frame(values.to_frame("load")), step)
    return (values if values.index is times else values.reindex(times)).to_numpy()
