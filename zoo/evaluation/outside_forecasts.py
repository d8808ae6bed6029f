"""`zoo.score`: forecasts from another library, scored as a backtest's are."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo._version import __version__
from zoo.data.panel import AnyData, Panel, as_panel
from zoo.data.panel_series import PanelSeries
from zoo.data.schedule import Schedule
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.errors import ZooError, unknown
from zoo.evaluation.backtest import with_actuals
from zoo.evaluation.saving import Saver
from zoo.evaluation.summary import Summary
from zoo.forecasting.notes import notes_of
from zoo.forecasting.plan import Plan
from zoo.forecasting.quality import Quality
from zoo.forecasting.quantiles import column, level_of
from zoo.forecasting.recipe import checked_seed
from zoo.forecasting.result import Result, SeriesResult

_OTHER_NAMES = {"unique_id": "series", "ds": "timestamp"}
_QUANTILE = re.compile(r"q\d\d(\.\d+)?")
_OFFSET = r"(?:Z|:\d\d(?:\.\d+)?[+-]\d\d:?\d\d)$"
_UNCHECKED = "These forecasts were made elsewhere, so nothing has checked which load and weather they saw."
_NO_ORIGINS = "They have no origin column, so the naive baseline and MASE's scale are from each day's midnight."


class Scores(dict[str, Any]):
    """What `zoo.score` gives: a dict like a backtest's `metrics`, which `zoo.compare` can rank.

    Args:
        saver: What `zoo.score` found.

    Attributes:
        forecasts: The forecasts beside their actuals, as in `BacktestResult`.

    Example:
        >>> table = pd.DataFrame({"timestamp": ["2023-12-31 12:00"], "forecast": [3000.0]})
        >>> list(zoo.score(table, zoo.dataset("demo")).forecasts)
        ['origin', 'timestamp', 'actual', 'forecast']
    """

    def __init__(self, saver: Saver) -> None:
        summary = Summary(saver.result)
        super().__init__(summary.metrics)
        self.forecasts = summary.table if saver.result.is_fleet else summary.table.drop(columns="series")
        self._saver = saver

    def save(self, folder: str | Path) -> None:
        """Write a run's folder, so that `zoo compare` can rank it.

        Args:
            folder: It is made if need be. An earlier run's results in it are replaced.

        Example:
            >>> table = pd.DataFrame({"timestamp": ["2023-12-31 12:00"], "forecast": [3000.0]})
            >>> zoo.score(table, zoo.dataset("demo")).save("theirs")
        """
        self._saver.save(Path(folder))


def score(forecasts: pd.DataFrame, data: AnyData, *, name: str = "forecasts", seed: int = 0) -> Scores:
    """Score any table of forecasts against the load, beside the naive baseline.

    Args:
        forecasts: Has `timestamp` and `forecast`, and perhaps `series`, `origin` and quantiles such as `q05`, as
            columns or in its index. `ds` and `unique_id` do too. A time starts its interval, and with no zone is on
            the data's clock. Rows that are all at midnight are daily peaks.
        data: The series or `Fleet`, with the load before the forecasts too.
        name, seed: What a ranking calls the method, and which of its runs this is.

    Returns:
        The metrics. In `zoo.compare` they join the ranking of the backtests that scored the same points.

    Raises:
        ZooError: If a column or a value is missing, a row is repeated, or no forecast has an actual.

    Example:
        >>> data = zoo.dataset("demo")
        >>> last_week = data.frame["load"].shift(168).loc["2023-12-01":].to_frame("forecast")
        >>> zoo.score(last_week, data, name="last week")["points"]
        744
    """
    panel = as_panel(data)
    table = _checked(forecasts, panel)
    rows = {str(key): _on_its_clock(own, panel[str(key)]) for key, own in table.groupby("series", sort=False)}
    rows = {key: rows[key] for key in panel if key in rows}
    task = _task(list(rows.values()), panel)
    plans = {key: _plan(own, panel[key], task.resolution) for key, own in rows.items()}
    if all(np.isnan(plan.actual).all() for plan in plans.values()):
        raise ZooError(f"{panel.name} has no load at any of the forecasts' times, from {task.start} to {task.end}.")

    results = {key: _unscored(rows[key], plan, key not in panel.hierarchy.children) for key, plan in plans.items()}
    results = with_actuals(results, panel, task, plans)
    has_origins = "origin" in table
    record = {
        "model": str(name),
        "seed": checked_seed(seed),
        "task": task.plain(),
        "version": __version__,
        "data": panel.name,
        "data_hash": panel.hash,
        "from_elsewhere": {"has_origins": has_origins},
    }
    notes = notes_of("data", panel.notes) + notes_of("scores", [_UNCHECKED, *([] if has_origins else [_NO_ORIGINS])])
    return Scores(Saver(Result(task, results, {}, bool(panel.fleet), panel.places, notes, record), data))


def _checked(forecasts: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    """`series`, `timestamp`, any `origin`, and then the forecast and its quantiles as numbers."""
    if not isinstance(forecasts, pd.DataFrame) or forecasts.empty:
        raise ZooError("zoo.score needs a DataFrame with a row for each forecast.")
    table = forecasts.reset_index(drop=forecasts.index.names[0] in {None, *forecasts.columns})
    table = table.rename(columns={old: new for old, new in _OTHER_NAMES.items() if new not in table})
    if "timestamp" not in table and isinstance(forecasts.index, pd.DatetimeIndex):
        table["timestamp"] = forecasts.index
    for needed in ("timestamp", "forecast", *(["series"] if len(panel) > 1 else [])):
        if needed not in table:
            raise ZooError(f"The forecasts need a column named {needed}. They have: {', '.join(map(str, table))}.")

    names = table["series"].astype(str) if panel.fleet and "series" in table else next(iter(panel))
    checked = table[[key for key in ("timestamp", "origin") if key in table]].assign(series=names)
    if strangers := set(checked["series"]) - set(panel):
        raise unknown("series", min(strangers), panel)
    levels = {level_of(key): key for key in map(str, table) if _QUANTILE.fullmatch(key) and level_of(key) > 0}
    for key, given in {"forecast": "forecast", **{column(level): levels[level] for level in sorted(levels)}}.items():
        checked[key] = pd.to_numeric(table[given], errors="coerce").astype(float)
        if lacking := int((~np.isfinite(checked[key])).sum()):
            raise ZooError(f"The column {given} has no number in {lacking:,} rows. Fill them, or drop those rows.")
    return checked


def _on_its_clock(rows: pd.DataFrame, series: PanelSeries) -> pd.DataFrame:
    """One series' rows in order, each with an origin."""
    times = _times(rows["timestamp"], series)
    origins = _times(rows["origin"], series) if "origin" in rows else clock.floor(times, clock.DAY)
    rows = rows.assign(timestamp=times, origin=origins).sort_values(["origin", "timestamp"], ignore_index=True)
    for is_wrong, problem in (
        (rows.duplicated(["origin", "timestamp"]), "is forecast twice. Tell the rows apart by origin or series"),
        (rows["timestamp"] < rows["origin"], "comes before its origin"),
    ):
        if is_wrong.any():
            raise ZooError(f"{series.name} at {rows['timestamp'][is_wrong].iloc[0]:%Y-%m-%d %H:%M} {problem}.")
    return rows


def _times(cells: pd.Series, series: PanelSeries) -> pd.DatetimeIndex:
    zone = series.zone
    has_offsets = cells.dtype.kind == "O" and cells.astype(str).str.contains(_OFFSET).all()
    times = pd.DatetimeIndex(pd.to_datetime(cells, errors="coerce", format="ISO8601", utc=bool(has_offsets)))
    if times.hasnans:
        raise ZooError(f"{cells.name} has '{cells[times.isna()].iloc[0]}', which is no time like 2024-01-31 18:00.")
    if times.tz is not None and zone is None:
        raise ZooError(f"The forecasts' times have a zone, and those of {series.name} have none. Give both or neither.")
    if times.tz is not None:
        return times.tz_convert(zone).as_unit("us")
    local = times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if local.hasnans:
        raise ZooError(f"A clock change in {zone} skips or repeats {times[local.isna()][0]}. Give the times a zone.")
    return local.as_unit("us")


def _task(tables: list[pd.DataFrame], panel: Panel) -> Task:
    """The task that the rows suggest, which chooses the step and the naive baseline."""
    times = [pd.DatetimeIndex(table["timestamp"]) for table in tables]
    walls = np.concatenate([clock.microseconds(clock.wall(own)) for own in times])
    first, last = (pd.Timestamp(wall, unit="us").date() for wall in (walls.min(), walls.max()))
    if all((clock.floor(own, clock.DAY) == own).all() for own in times):
        return Task("month_peaks", start=first, end=last)
    minutes = np.gcd.reduce(np.r_[walls - walls.min(), clock.length(clock.HOUR)]) / 60e6
    origins = np.concatenate([clock.microseconds(clock.wall(pd.Index(table["origin"]))) for table in tables])
    horizon = pd.Timedelta((walls - origins).max(), "us").floor("h") + clock.HOUR
    name = "week_ahead" if horizon > 6 * clock.DAY else "day_ahead"
    step = None if minutes == 60 else f"{minutes:g}min"
    return Task(name, start=first, end=last, step=step, horizon=max(horizon, clock.DAY)).at_step(panel.step)


def _plan(rows: pd.DataFrame, series: PanelSeries, step: pd.Timedelta) -> Plan:
    for key in ("timestamp", "origin"):
        is_between = rows[key] != clock.floor(pd.Index(rows[key]), step)
        if is_between.any():
            raise ZooError(
                f"The {key} {rows[key][is_between].iloc[0]} doesn't start an interval of {clock.spell(step)}."
            )
    return Plan(series, Schedule(rows[["origin", "timestamp"]], step))


def _unscored(rows: pd.DataFrame, plan: Plan, is_leaf: bool) -> SeriesResult:
    columns = {key: rows[key].to_numpy() for key in rows.columns.drop(["series", "origin", "timestamp"])}
    missing = int(np.isnan(plan.actual).sum())
    sentences = [f"{missing:,} of the points have no well-covered actual and aren't scored."] if missing else []
    quality = Quality.good(len(plan.schedule.origins))
    unit = plan.series.whole.unit
    return SeriesResult(plan.schedule, columns, quality, notes_of("scores", sentences), "none", unit, is_leaf)
