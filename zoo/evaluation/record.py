"""What every output says about how it was made."""

from typing import Any

import numpy as np
import pandas as pd

from zoo._version import __version__
from zoo.data.prepared import PreparedData
from zoo.data.prepared_fleet import PreparedFleet
from zoo.data.task import Task
from zoo.evaluation.scores import errors, headline
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.provenance import Source
from zoo.forecasting.recipe import recipe_of
from zoo.forecasting.results import Result


def run_record(model: Forecaster, data: PreparedFleet, task: Task, notes: list[str], weather: str) -> dict[str, Any]:
    """All that is needed to repeat a run, or to tell whether two runs can be compared."""
    return recipe_of(model) | {
        "task": task.plain(),
        "checkpoint": model.checkpoint_name,
        "version": __version__,
        "data": data.name,
        "data_hash": data.hash,
        "simulated": all(one.whole.simulated for one in data.values()),
        "unit": units.pop() if len(units := {one.whole.unit for one in data.values()}) == 1 else None,
        "weather_used": weather,
        "seen_in_training": False,
        "notes": notes,
    }


def backtest_notes(result: Result, task: Task, seen: list[Source], alone: bool) -> list[str]:
    """Sentences that a reader of one series' errors must have beside them. A fleet leads with NMAE in any case."""
    data, schedule, actual, weather = result.job.data, result.job.schedule, result.columns["actual"], result.weather
    notes = list(data.whole.notes)
    if task.feedback == "actual":
        notes.append("Actual loads were fed back, so every forecast is one step ahead.")
    if weather != "none" and task.weather == "observed":
        notes.append(
            f"Observed {weather} temperatures stood in for the weather forecast, so live errors will be larger."
        )
    if weather != "none" and task.weather == "forecast":
        notes.append("From each origin on, only the weather forecasts that had been issued by then were seen.")
    for source in seen:
        notes.append(
            f"The weights were trained on {source.name} from {source.start:%Y-%m-%d} to {source.last:%Y-%m-%d}, "
            "which overlaps the test period, so these errors are too good."
        )
    if alone and headline(actual) != "mape":
        notes.append(
            "The load comes near zero, where MAPE means little. Go by NMAE, the error as a share of mean load."
        )
    if missing := int(np.isnan(actual).sum()):
        notes.append(f"{missing:,} of the points have no well-covered actual and aren't scored.")
    if alone and (zeros := int((actual == 0).sum())):
        notes.append(f"{zeros:,} of the actuals are zero, and are left out of MAPE and PAPE.")
    sound = data.sound_at(schedule.target_instants, schedule.step)
    if faulty := int((np.isnan(sound) & np.isfinite(actual)).sum()):
        rest = errors(pd.DataFrame({"forecast": result.columns["forecast"], "actual": sound}))["nmae"]
        without = f" Without them, NMAE is {rest:.2f}." if rest is not None else ""
        notes.append(f"{faulty:,} of the actuals look faulty, and are scored all the same.{without}")
    return notes


def quality_notes(origins: pd.DatetimeIndex, quality: np.ndarray) -> list[str]:
    if (doubtful := origins[quality > 0]).empty:
        return []
    return [
        f"{len(doubtful):,} of the {len(quality):,} forecasts weren't of good quality, the first from "
        f"{doubtful[0]:%Y-%m-%d %H:%M}. They are scored with the rest."
    ]


def seen_in_training(model: Forecaster, data: PreparedData, task: Task) -> list[Source]:
    """What the weights saw of this grid in the test period. A backtest's own fits never see any."""
    if not (model.checkpoint_name and task.start and task.end):
        return []
    seen = model.provenance.seen(data, task.start, task.end)
    return [source for source in seen if model.loaded or source in model.inherited]
