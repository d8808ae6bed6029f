"""What-if scenarios: the same live forecast, with the weather or other known-ahead columns shifted."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.covariates import column_of
from zoo.data.failures import Failures
from zoo.data.panel import Panel
from zoo.data.timeline import INCUMBENT
from zoo.errors import ZooError, unknown
from zoo.forecasting.notes import Note
from zoo.forecasting.pipeline import Pipeline
from zoo.forecasting.plan import Plan
from zoo.forecasting.result import SCENARIO, SeriesResult
from zoo.forecasting.run import Plans, run

Scenarios = Mapping[str, Mapping[str, float]]


def checked_scenarios(scenarios: Any, panel: Panel) -> Scenarios:
    """Each scenario's shifts by column. Some series must have each, as numbers that are known ahead."""
    columns = {column for series in panel.values() for column in series.columns if column_of(column) == column}
    columns -= {"load", "holiday", INCUMBENT}
    categories = {column_of(name) for series in panel.values() for name in series.declared_extras} - columns
    is_table = isinstance(scenarios, Mapping) and all(own and isinstance(own, Mapping) for own in scenarios.values())
    if scenarios is not None and not is_table:
        raise ZooError("Write scenarios like scenarios={hot:{temperature:3},calm:{wind:-5}}.")
    for name, shifts in (scenarios or {}).items():
        for column, shift in shifts.items():
            if column in categories:
                raise ZooError(
                    f"The scenario {name} shifts {column}, which holds categories. Change those in the file."
                )
            if not any(_is_meant(column, own) for own in columns):
                raise unknown(f"column in the scenario {name}", column, sorted(columns))
            if isinstance(shift, bool) or not isinstance(shift, int | float) or not np.isfinite(shift):
                raise ZooError(f"The scenario {name} shifts {column} by '{shift}', where a number should be.")
    return {str(name): shifts for name, shifts in (scenarios or {}).items()}


def with_scenarios(
    results: Mapping[str, SeriesResult],
    scenarios: Scenarios,
    pipeline: Pipeline,
    panel: Panel,
    plans: Plans,
    quantiles: tuple[float, ...],
) -> dict[str, SeriesResult]:
    """The results with each scenario's columns among their details."""
    extended = dict(results)
    for scenario, shifts in scenarios.items():
        shifted_plans = {name: _shifted(plan, shifts) for name, plan in plans.items()}
        for name, other in run(pipeline, panel, shifted_plans, quantiles, Failures(raises=not panel.fleet)).items():
            if name not in results:
                continue
            details = {f"{SCENARIO}{scenario}/{column}": values for column, values in other.columns.items()}
            extended[name] = extended[name].with_details(details)
            if np.array_equal(other.columns["forecast"], results[name].columns["forecast"]):
                text = f"The scenario {scenario} had no effect: its columns aren't used, or are blank on those days."
                extended[name] = extended[name].with_notes([Note(text, "inputs")])
    return extended


def _shifted(plan: Plan, shifts: Mapping[str, float]) -> Plan:
    def moved(frame: pd.DataFrame) -> pd.DataFrame:
        is_ahead = frame.index >= plan.schedule.first
        changes = {own: sum(by for column, by in shifts.items() if _is_meant(column, own)) for own in frame}
        return frame.assign(**{own: frame[own] + by * is_ahead for own, by in changes.items() if by})  # type: ignore[arg-type]

    data = plan.series.whole.with_frame(moved(plan.series.whole.frame))
    if data.weather_forecast is not None:
        data.weather_forecast = moved(data.weather_forecast)
    return replace(plan, series=plan.series.with_data(data))


def _is_meant(column: str, own: Any) -> bool:
    """`temperature` stands for every station's, and for the daily highs and lows."""
    return own == column or (column == "temperature" and own.startswith(column))
