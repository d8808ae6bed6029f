"""Intervals for a model that gives points: the quantiles of its earlier out-of-sample errors, by lead."""

from typing import Any

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.forecasting.quantiles import LEVELS

_ERRORS_PER_LEAD = 300  # with fewer, the neighbouring leads are pooled
_LEVEL_DAYS = 7

# As a checkpoint keeps it: its `start`, `end` and `protocol`, and `by_lead`, the errors at each of `LEVELS`.
Calibration = dict[str, Any]


def from_errors(errors: np.ndarray, leads: np.ndarray, horizon: int, task: Task) -> Calibration:
    """`errors` are shares of `recent_level`, from the test period of `task`."""
    by_lead = [_pooled_quantiles(errors, leads, lead) for lead in range(horizon)]
    return {"start": str(task.start), "end": str(task.end), "protocol": protocol(task), "by_lead": by_lead}


def protocol(task: Task) -> list[Any]:
    """The settings that errors depend on. A calibration holds only for the protocol that it was measured under."""
    settings = task.plain()
    in_format_1 = [settings[key] for key in ("name", "step", "feedback", "issue_time")]
    return in_format_1 + [f"{key}={settings[key]}" for key in ("horizon", "delay") if settings[key]]


def spread(calibration: Calibration, cuts: Cuts) -> np.ndarray:
    """What to add to a forecast for each of `LEVELS`, `(origins, horizon, levels)`."""
    by_lead = np.array(calibration["by_lead"])
    leads = np.arange(cuts.horizon)
    # Past the last lead that was seen, as from mid-day, errors are taken to grow as a random walk's do.
    growth = np.sqrt(np.maximum((leads + 1) / len(by_lead), 1))
    return recent_level(cuts)[:, None, None] * (by_lead.take(leads, axis=0, mode="clip") * growth[:, None])


def recent_level(cuts: Cuts) -> np.ndarray:
    """The size of the last week's load, `(origins,)`."""
    recent = np.abs(cuts.recent(_LEVEL_DAYS * cuts.per_day))
    level = np.nansum(recent, axis=1) / np.maximum(np.isfinite(recent).sum(axis=1), 1)
    return np.where(level > 0, level, 1.0)


def _pooled_quantiles(errors: np.ndarray, leads: np.ndarray, lead: int) -> list[float]:
    distance = np.abs(leads - lead)
    place = min(_ERRORS_PER_LEAD, len(errors)) - 1
    reach = np.partition(distance, place)[place]
    return np.quantile(errors[distance <= reach], LEVELS, method="weibull").tolist()
