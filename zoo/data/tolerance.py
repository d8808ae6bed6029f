"""A market's limits on the error, by kind of hour. The defaults are Iran's, from Barzamini et al. (2005)."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, model_validator

from zoo.options import Options, Range

Hours = Range[Annotated[int, Field(ge=0, le=24)]]


class Season(BaseModel):
    """The kinds of hour in one part of the year. Hours that are neither ordinary nor peak are low.

    Attributes:
        start: The season's first day, written as MM-DD.
        ordinary, peak: The first hour of that kind, and the hour after the last.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    start: str = Field(pattern=r"^(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$")
    ordinary: Hours
    peak: Hours


class Tolerance(Options):
    """The largest error in percent that each kind of hour allows."""

    group = "task.tolerance"

    peak: PositiveFloat = 2.0
    ordinary: PositiveFloat = 5.0
    low: PositiveFloat = 10.0
    seasons: Annotated[tuple[Season, ...], Field(min_length=1)] = (
        Season(start="03-21", ordinary=(8, 20), peak=(20, 24)),
        Season(start="09-23", ordinary=(5, 17), peak=(17, 21)),
    )

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return {key: value for key, value in values.items() if value is not None}

    @property
    def percent(self) -> dict[str, float]:
        """The largest error in percent, by kind of hour."""
        return {"peak": self.peak, "ordinary": self.ordinary, "low": self.low}

    def bands(self, times: pd.DatetimeIndex) -> np.ndarray:
        """The kind of hour at each local time."""
        seasons = sorted(self.seasons, key=lambda season: season.start)
        starts = [int(season.start.replace("-", "")) for season in seasons]
        table = np.full((len(seasons), 24), "low", dtype=object)
        for row, season in zip(table, seasons, strict=True):
            row[slice(*season.ordinary)] = "ordinary"
            row[slice(*season.peak)] = "peak"
        # Before the year's first start, -1 is the last season.
        season_of_time = np.searchsorted(starts, 100 * times.month + times.day, side="right") - 1
        return table[season_of_time, times.hour]
