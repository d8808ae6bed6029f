"""`Job`: what is to be forecast of one series. Here are a backtest's; `live.py` has those of a live run."""

from dataclasses import dataclass, field

import numpy as np

from zoo.data.prepared import PreparedData
from zoo.data.prepared_fleet import Failures, PreparedFleet
from zoo.data.schedule import Schedule, backtest_schedule
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.errors import ZooError


@dataclass(frozen=True)
class Job:
    """A series and its schedule.

    Attributes:
        late: Why the forecast is degraded, if its load ends too long before it.
        is_live: Whether it is for times after the last load, so that the data's weather for them is a forecast.
    """

    data: PreparedData
    schedule: Schedule
    notes: list[str] = field(default_factory=list)
    late: str = ""
    is_live: bool = False

    @property
    def actual(self) -> np.ndarray:
        """The load that was measured at each row of the schedule."""
        return self.data.at(self.schedule.target_instants, self.schedule.step)


def backtest_jobs(task: Task, fleet: PreparedFleet, days_needed: int, failures: Failures) -> dict[str, Job]:
    """In a fleet, a series that begins or ends within the period is tested on the part that it can be."""
    jobs = {}
    for name, data in fleet.items():
        with failures.of(name):
            zone = fleet.zones[name]
            schedule = fleet.common.once(
                ("backtest", repr(task), str(zone), str(data.zone)),
                lambda: Schedule(backtest_schedule(task, data, zone), task.resolution).in_zone(data.zone),  # noqa: B023
            )
            first, end = 0, len(schedule.instants)
            if fleet.fleet:
                ready = (
                    data.start + days_needed * clock.DAY + clock.HOUR * int(bool(data.zone))
                )  # the clocks may change
                first = int(schedule.instants.searchsorted(ready.value // 1000))
                end = int(schedule.instants.searchsorted(data.last.value // 1000, side="right"))
            if first >= end or np.isnan((job := Job(data, schedule.of_origins(first, end))).actual).all():
                after = f", with {days_needed} days before it," * (first > 0)
                raise ZooError(
                    f"{data.name} has no complete load{after} to score from {task.start} to {task.end}. "
                    "Choose another period."
                )
            jobs[name] = job
    return jobs
