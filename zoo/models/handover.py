"""Handing data to a fitted model: cut at each origin, checked, and with what it lacks put into words."""

from calendar import day_name
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from zoo.data import clock
from zoo.data.cuts import Cuts
from zoo.data.load_data import LoadData
from zoo.data.timeline import Timeline
from zoo.errors import ZooError

if TYPE_CHECKING:
    from zoo.models.base import Forecaster

_MARGIN = pd.Timedelta(days=15)  # before the days that a model uses, from which to fill their gaps
_WEEKEND_EVIDENCE = pd.Timedelta(days=120)


def cut(model: "Forecaster", data: LoadData, schedule: pd.DataFrame) -> tuple[Cuts, np.ndarray, np.ndarray]:
    """The model's view of a schedule, and each of the schedule's rows as an origin's number and an offset from it."""
    trained_on = model._fitted()
    first_origin, last_origin = schedule["origin"].iloc[[0, -1]]
    history = first_origin.tz_localize(None) - data.start.tz_localize(None)
    if history < model.days_needed * clock.DAY:
        raise ZooError(
            f"{model.name} needs {model.days_needed} days of load before a forecast, and {data.name} has "
            f"{max(history.days, 0)} before {first_origin:%Y-%m-%d}. Give it more history, or choose another model."
        )

    last_day = schedule["timestamp"].max().tz_localize(None).normalize()
    calendar = trained_on.calendar_for(_recent(data, first_origin - _WEEKEND_EVIDENCE), first_origin)
    data = _recent(data, first_origin - model.days_used * clock.DAY)
    data = data.as_known_at(last_origin, until=clock.day_start(last_day + clock.DAY, last_origin.tz))
    last_day += model.days_ahead * clock.DAY
    timeline = Timeline.of(data, model.task, calendar, weather=bool(trained_on.stations), last_day=last_day)
    timeline = model._with_trained_weather(timeline, data.name)

    origin_slots = timeline.slots(schedule["origin"])
    origins, rows = np.unique(origin_slots, return_inverse=True)
    # In the repeated hour of a clock change, a target's slot can come before its origin's.
    offsets = np.maximum(timeline.slots(schedule["timestamp"]) - origin_slots, 0)
    return Cuts(timeline, origins, int(offsets.max()) + 1), rows, offsets


def input_notes(model: "Forecaster", data: LoadData, origin: pd.Timestamp, cuts: Cuts, days: np.ndarray) -> list[str]:
    """What a reader should know about the calendar and weather of the forecast `days`, rows of `cuts.calendar`."""
    trained_on, notes = model._fitted(), []
    if trained_on.simulated and not data.simulated:
        notes.append("The model was trained on simulated data.")
    elif trained_on.is_foreign(data, origin):
        notes.append(
            f"These weights were made for {trained_on.name}, and {data.name} looks like another grid, so the forecast "
            "may be poor. Train on this grid, or use checkpoint=residual_ensemble.global."
        )
    if model.uses_calendar:
        kinds = cuts.calendar.iloc[days]
        if not data.calendar.country and trained_on.country:
            notes.append(f"The data names no country, so the calendar is the training data's, {trained_on.country}.")
        elif not data.calendar.country:
            weekdays = sorted(set(pd.DatetimeIndex(cuts.calendar.index[cuts.calendar["weekend"]]).day_of_week))
            rest = " and ".join(day_name[day] for day in weekdays) or "none"
            notes.append(f"Rest days were inferred from the load: {rest}.")
        if not kinds["known"].all():
            notes.append("The forecast days' holidays are unknown, so none was assumed. Set data.country to add them.")
    if cuts.weather.stations and not cuts.weather.known[days].all():
        notes.append(model.missing_weather_note)
    return notes


def _recent(data: LoadData, since: pd.Timestamp) -> LoadData:
    """The rows that a forecast can depend on, so that its cost doesn't grow with the history."""
    earlier = data.before(since)
    return data.since(earlier.last - _MARGIN) if since > data.start else data
