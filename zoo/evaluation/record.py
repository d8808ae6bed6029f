"""What every output says about how it was made."""

from typing import Any

import pandas as pd

from zoo._version import __version__
from zoo.data.load_data import LoadData
from zoo.data.task import Task
from zoo.models.base import Forecaster


def run_record(model: Forecaster, data: LoadData, task: Task, notes: list[str]) -> dict[str, Any]:
    """All that is needed to repeat a run, or to tell whether two runs can be compared."""
    return model._recipe() | {
        "task": task.plain(),
        "version": __version__,
        "data": data.name,
        "data_hash": data.hash(),
        "simulated": data.simulated,
        "weather_used": model._fitted().weather if task.weather == "observed" and data.temperatures else "none",
        "seen_in_training": _seen(model, task),
        "notes": notes,
    }


def backtest_notes(
    model: Forecaster, data: LoadData, task: Task, forecasts: pd.DataFrame, input_notes: list[str]
) -> list[str]:
    """Sentences that a reader of the errors must have beside them."""
    trained_on, notes = model._fitted(), list(data.notes)
    if task.feedback == "actual":
        notes.append("Actual loads were fed back, so every forecast is one step ahead.")
    if trained_on.stations and task.weather == "observed" and data.temperatures:
        notes.append(
            f"Observed {trained_on.weather} temperatures stood in for the weather forecast, "
            "so live errors will be larger."
        )
    if _seen(model, task):
        notes.append(
            f"The weights were trained on {trained_on.name} from {trained_on.start:%Y-%m-%d} to "
            f"{trained_on.last:%Y-%m-%d}, which overlaps the test period. On that grid, these errors are too good."
        )
    if missing := int(forecasts["actual"].isna().sum()):
        notes.append(f"{missing:,} of the points have no complete actual and aren't scored.")
    if zeros := int((forecasts["actual"] == 0).sum()):
        notes.append(f"{zeros:,} of the actuals are zero, and are left out of MAPE and PAPE.")
    return list(dict.fromkeys([*notes, *input_notes]))


def _seen(model: Forecaster, task: Task) -> bool:
    """Whether a checkpoint's training span overlaps the test period."""
    trained_on = model._fitted()
    if not (model.loaded and task.start and task.end):
        return False
    return trained_on.start.date() <= task.end and task.start <= trained_on.last.date()
