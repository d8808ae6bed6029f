"""The spells in which a live forecast is likely to pass a limit, in either direction."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.time import clock
from zoo.forecasting.result import CHANCE, CHANCE_UNDER, Result, SeriesResult

LIKELY = 0.5
COLUMNS = "series", "start", "end", "chance", "excess", "direction", "limit", "quality"
# For each direction: its column of chances, its limit among a series' facts, and the sign of an excess.
DIRECTIONS = {"over": (CHANCE, "limit", 1), "under": (CHANCE_UNDER, "lower_limit", -1)}


def alerts(result: Result) -> pd.DataFrame | None:
    """A row for each spell, the likeliest first. None if no series has a limit."""
    if not any(column in series.columns for series in result.series.values() for column in (CHANCE, CHANCE_UNDER)):
        return None
    rows = [{"series": name} | spell for name, series in result.series.items() for spell in _spells(series)]
    return pd.DataFrame(rows, columns=list(COLUMNS)).sort_values("chance", ascending=False, kind="stable")


def _spells(series: SeriesResult) -> Iterator[dict[str, Any]]:
    for direction, (column, key, sign) in DIRECTIONS.items():
        if column not in series.columns:
            continue
        chances = series.columns[column]
        limit = series.facts[key]
        excess = sign * (series.columns["forecast"] - limit)
        edges = np.flatnonzero(np.diff(chances >= LIKELY, prepend=False, append=False)).reshape(-1, 2)
        spells = [(first, end, chances[first:end].max(), excess[first:end].max()) for first, end in edges]
        if not spells and series.facts[column] >= LIKELY:
            # Sample paths may well pass a limit at some time, though no one interval is likely to.
            peak_excess = series.facts["peak"] - limit if direction == "over" else 0.0
            spells = [(0, len(chances), series.facts[column], peak_excess)]
        for first, end, chance, most in spells:
            times = series.schedule.targets
            yield {
                "start": times[first].isoformat(),
                "end": clock.ends(times[end - 1 : end], series.schedule.step)[0].isoformat(),
                "chance": float(chance),
                "excess": float(f"{max(most, 0):.6g}"),
                "direction": direction,
                "limit": limit,
                "quality": series.quality.worst,
            }
