"""`Inputs`: the groups of columns put together, for any origins of one timeline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.features.profile.holiday_effects import by_slot
from zoo.features.profile.profile import Expected
from zoo.features.tabular.baseline import baseline_forecast, baseline_inputs, blend_weight
from zoo.features.tabular.calendar import calendar_inputs, season_inputs
from zoo.features.tabular.extras import extra_inputs
from zoo.features.tabular.incumbent import incumbent_inputs
from zoo.features.tabular.like_days import LikeDays, like_day_inputs
from zoo.features.tabular.load import load_inputs
from zoo.features.tabular.peaks import peak_inputs
from zoo.features.tabular.regression import regression_inputs, regressors
from zoo.features.tabular.rows import Columns, Rows
from zoo.features.tabular.sun import sun_inputs
from zoo.features.tabular.weather import has_weather, station_inputs, weather_inputs
from zoo.features.tabular.window import Window
from zoo.features.trend import Trend

# What a column depends on. A row whose weather or extras are unknown is forecast without those columns.
ALWAYS, WEATHER, EXTRAS, SUN, INCUMBENT = range(5)


@dataclass(frozen=True)
class Table:
    """A row for each origin and target.

    Attributes:
        values: `(origins, targets, columns)`.
        known: Whether each source is available, `(origins, targets, sources)`.
        guess: What the network's output is added to, on the window's scale, `(origins, targets)`.
        baseline: What the regression baseline would add to the guess.
        blend_weight: How much the baseline counts, from 0 to 1.
    """

    values: np.ndarray
    known: np.ndarray
    guess: np.ndarray
    baseline: np.ndarray
    blend_weight: np.ndarray
    window: Window


class Inputs:
    """Builds the feature table for origins of one timeline, and holds what all of them share.

    Args:
        view: A timeline to train on, or origins to forecast from.
        expected: What the series profile predicts.
        season: Whether the time of year is an input.
        stations: How many stations get columns of their own, beside those for their mean.
        extras: The names of further columns that are known ahead.
        trend: For daily peaks, their growth and yearly curve.
        wide: Whether to add the like days, the irradiance and the incumbent, as shared weights take them.
        delay: How many slots late the load is. None if the incumbent may not be used.

    Attributes:
        names: The name of each column of the last table that was built.
        sources: The source that each of those columns depends on, such as `WEATHER`.
    """

    def __init__(
        self,
        view: Timeline | Cuts,
        expected: Expected,
        *,
        season: bool = False,
        stations: int = 0,
        extras: Sequence[str] = (),
        trend: Trend | None = None,
        wide: bool = False,
        delay: int | None = None,
    ) -> None:
        self.expected = expected
        self.temperatures = expected.temperatures
        self.has_effects = expected.has_effects
        self.effects = by_slot(expected.effects, view.per_day).ravel().astype(np.float32)
        self.regressors = regressors(view.calendar, view.per_day, self.temperatures, self.has_effects)
        self.relevel = isinstance(view, Cuts)
        self.season = season
        self.stations = stations
        self.extras = extras
        self.trend = trend
        self.wide = wide
        self.delay = delay

    def table(self, cuts: Cuts, offsets: np.ndarray) -> Table:
        """The rows for the targets that lie `offsets` slots after each origin, `(origins, targets)`."""
        rows = Rows(cuts, Window.of(cuts, self.effects), offsets, self.effects)
        guess, always = self._guess_and_columns(rows)
        by_calendar = baseline_inputs(rows, self.expected, guess, weather=False)
        by_weather = baseline_inputs(rows, self.expected, guess, weather=True)
        weather_known = has_weather(rows, self.temperatures)
        baseline = np.zeros(offsets.shape)
        if by_calendar:  # daily peaks have no regression baseline
            always |= _named("usual", by_calendar)
            if self.season:
                always |= season_inputs(rows)
            always["has effects"] = self.has_effects[rows.origin_day]
            with_weather = baseline_forecast(rows, by_weather)
            baseline = np.where(weather_known, with_weather, baseline_forecast(rows, by_calendar))

        weather = {
            **weather_inputs(rows, self.temperatures),
            **_named("regression", regression_inputs(rows, self.regressors, guess, weather=True)),
            **_named("usual", by_weather),
            **station_inputs(rows, self.stations),
        }
        extras, extras_known = extra_inputs(rows, self.extras)

        # Both lists have an item for each source, in the order of the sources' numbers.
        groups = [always, _named("weather", weather), _named("extra", extras)]
        known = [np.ones(offsets.shape, dtype=bool), weather_known, extras_known]
        if self.wide:
            like = LikeDays.of(rows, self.has_effects)
            groups[ALWAYS] |= _named("like", like_day_inputs(rows, like, guess))
            sun, sun_known = sun_inputs(rows, like.anomaly)
            incumbent, incumbent_known = incumbent_inputs(rows, guess, self.delay)
            groups += [_named("sun", sun), _named("incumbent", incumbent)]
            known += [sun_known, incumbent_known]

        self.names = [name for group in groups for name in group]
        self.sources = [source for source, group in enumerate(groups) for _ in group]
        return Table(
            values=_stacked(groups, offsets.shape),
            known=np.stack(known, axis=-1),
            guess=guess + rows.effect(rows.target),
            baseline=baseline,
            blend_weight=blend_weight(rows, self.expected),
            window=rows.window,
        )

    def _guess_and_columns(self, rows: Rows) -> tuple[np.ndarray, Columns]:
        """The first guess, and the columns that need only the load and the calendar."""
        if rows.cuts.per_day == 1:
            return peak_inputs(rows, self.trend, self.relevel)
        guess, columns = load_inputs(rows)
        return guess, {
            **columns,
            **calendar_inputs(rows),
            **_named("regression", regression_inputs(rows, self.regressors, guess, weather=False)),
        }


def _named(prefix: str, columns: Columns) -> Columns:
    return {f"{prefix}: {name}": column for name, column in columns.items()}


def _stacked(groups: list[Columns], shape: tuple[int, ...]) -> np.ndarray:
    """All the columns broadcast into one array, `(origins, targets, columns)`."""
    columns = [column for group in groups for column in group.values()]
    values = np.empty((len(columns), *shape), dtype=np.float32)
    for number, column in enumerate(columns):
        values[number] = column
    return values.transpose(1, 2, 0)
