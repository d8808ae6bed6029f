"""The one forecast of each series in a live run: which intervals it covers, and the data as it needs it."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from zoo.data.load_data import LoadData
from zoo.data.prepared import PreparedData
from zoo.data.prepared_fleet import Failures, PreparedFleet
from zoo.data.schedule import Schedule, live_origin, live_span
from zoo.data.task import LONGEST_DELAY, Task
from zoo.data.time import clock
from zoo.errors import ZooError
from zoo.features.hourly_temperatures import NOTE, hourly_temperatures
from zoo.forecasting.jobs import Job
from zoo.forecasting.model import Model

_UP_TO_DATE = 0.9  # a fleet's present is where this share of its series have ended, so a few odd ones don't set it


@dataclass(frozen=True)
class _Series:
    """`end` is where its load ends."""

    data: PreparedData
    end: pd.Timestamp
    notes: list[str]


def live_jobs(model: Model, fleet: PreparedFleet, failures: Failures) -> dict[str, Job]:
    """`forecast`, and all that explains one, start here. The series on one clock get the same intervals."""
    series, jobs = {}, {}
    for name, data in fleet.items():
        with failures.of(name):
            series[name] = _checked(model.for_series(name), data)
    ends: dict[str, list[pd.Timestamp]] = {}
    for name, one in series.items():
        ends.setdefault(str(fleet.zones[name]), []).append(one.end)
    for name, data in fleet.elsewhere.items():
        ends.setdefault(str(fleet.zones[name]), []).append(_end(data, model.task.resolution))
    presents = {zone: sorted(own)[int(np.ceil(_UP_TO_DATE * (len(own) - 1)))] for zone, own in ends.items()}
    for name, one in series.items():
        with failures.of(name):
            jobs[name] = _job(model, one, presents[str(fleet.zones[name])], fleet.zones[name])
    return jobs


def _checked(model: Model, data: PreparedData) -> _Series:
    series, notes = _without_placeholders(data.data) if data.load[-1] == 0 else (data.data, [])
    has_extremes = any(column.startswith("temperature_max") for column in data.columns)
    if has_extremes and model.provenance.weather == "hourly" and (filled := hourly_temperatures(series)) is not series:
        series, notes = filled, [*notes, NOTE]
    data = data if series is data.data else PreparedData(series, data.common)
    return _Series(data, _end(data, model.task.resolution), notes)


def _end(data: PreparedData, step: pd.Timedelta) -> pd.Timestamp:
    return data.common.once(("end", data.last, str(data.zone), data.step, step), lambda: live_origin(data, step))


def _job(model: Model, series: _Series, present: pd.Timestamp, zone: tzinfo | None) -> Job:
    data, task, notes, late = series.data, model.task, series.notes, ""
    if task.start is not None and task.end is None:  # the two together are a backtest's period
        task = task.on_clock(zone)
        opens = clock.day_start(pd.Timestamp(str(task.start)), zone)
        origin = min(series.end, clock.floor(pd.DatetimeIndex([opens - task.notice]), task.resolution)[0])
        notes = notes + _day_notes(model, data, task, opens)
    else:
        if series.end < present - LONGEST_DELAY:
            late, present = "its load ends over a month before the rest of the fleet's", series.end
            notes = [*notes, "It was forecast from where its own load ends, and not for the same days as the rest."]
        elif series.end > present:
            notes = [*notes, f"Its load runs past most of the fleet's. That from {present:%Y-%m-%d %H:%M} wasn't used."]
        origin, opens = min(series.end, present), (present.tz_convert(zone) if zone else present) + task.delay
    if opens - origin > task.notice:
        notes = [*notes, f"The load ends at {series.end:%Y-%m-%d %H:%M}, so the forecast reaches across the gap."]
        late = "its load ends earlier than the model expects" * (opens - origin > task.notice + task.resolution)

    def lay_out() -> Schedule:
        targets = live_span(task, opens)
        frame = pd.DataFrame({"origin": origin.tz_convert(zone) if zone else origin, "timestamp": targets})
        return Schedule(frame, task.resolution).in_zone(data.zone)

    schedule = data.common.once(("live", id(model.task), origin, opens, str(zone), str(data.zone)), lay_out)
    return Job(data, schedule, notes + _past_notes(data, schedule), late, is_live=origin >= min(series.end, present))


def _day_notes(model: Model, data: PreparedData, task: Task, opens: pd.Timestamp) -> list[str]:
    if not data.start < opens <= data.last + LONGEST_DELAY:
        raise ZooError(
            f"task.start={task.start} can't be forecast: {data.name} has load from {data.start:%Y-%m-%d} to "
            f"{data.last:%Y-%m-%d}. Choose a day within that, or up to {LONGEST_DELAY.days} days after."
        )
    if opens > data.last:
        return []
    seen = model.provenance.seen(data, opens.date(), (opens + task.horizon).date())
    too_good = ["The model was trained on that load, though, so the forecast is too good."] * bool(seen)
    return [f"{task.start} is already past, and the load from then on wasn't used.", *too_good]


def _past_notes(data: PreparedData, schedule: Schedule) -> list[str]:
    """An export that stopped updating would otherwise give the same old day every morning."""
    # The data's zone may be behind ours.
    now = pd.Timestamp.now("UTC").value // 1000 - clock.length(clock.DAY) * (data.zone is None)
    ends = schedule.target_instants[-1] + clock.length(schedule.step)
    if ends > now or data.whole.simulated or schedule.target_instants[0] <= data.last.value // 1000:
        return []
    return ["The forecast's days are already past. For a coming day, add newer load or set task.start."]


def _without_placeholders(data: LoadData) -> tuple[LoadData, list[str]]:
    """Zeros that run on past the present can only stand in for load that is still to come."""
    load = data.frame["load"]
    now = pd.Timestamp.now(data.last.tz) + clock.DAY * int(data.last.tz is None)  # the data's zone may be ahead of ours
    if data.last < now or load[data.last] != 0 or not load.any():
        return data, []
    last = load.index[load.fillna(0) != 0][-1]
    note = f"The zeros after {last:%Y-%m-%d %H:%M} run into the future, so they were taken for blanks."
    return data.with_frame(data.frame.assign(load=load.where(load.index <= last))), [note]
