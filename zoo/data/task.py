"""`Task`: what is forecast, from when, and under which protocol."""

from datetime import date, datetime, time, tzinfo
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field, field_serializer, field_validator, model_validator

from zoo.data.time import clock, spans
from zoo.data.tolerance import Tolerance
from zoo.errors import ZooError
from zoo.options import Options

TaskName = Literal["hours_ahead", "day_ahead", "week_ahead", "month_peaks", "month_ahead"]
Month = Annotated[int, Field(ge=1, le=12)]
Cadence = Literal["hour", "day", "month"]

# Each task's span, and how often a backtest forecasts.
TASKS: dict[TaskName, tuple[pd.Timedelta, Cadence]] = {
    "hours_ahead": (6 * clock.HOUR, "hour"),
    "day_ahead": (clock.DAY, "day"),
    "week_ahead": (7 * clock.DAY, "day"),
    "month_peaks": (31 * clock.DAY, "month"),
    "month_ahead": (31 * clock.DAY, "month"),
}
LONGEST_HORIZON = 366 * clock.DAY
LONGEST_DELAY = 31 * clock.DAY
BACKTEST_SETTINGS = "start", "end", "months", "refit", "every", "first_hour"
_NO_DELAY = pd.Timedelta(0)
_BY_NAME = {"horizon", "weather"}  # the settings whose default depends on the task's name


class Task(Options):
    """A forecasting job. `docs/backtests.md` describes each setting.

    Args:
        name: hours_ahead, day_ahead, week_ahead, month_ahead or month_peaks.
        start, end: The first and the last test day. A time with a zone is converted to the grid's clock, where it
            must be a midnight; `end` may also be in its day's last interval.
        months: Test on these months only.
        refit: How often a backtest fits the model again.
        feedback: "actual" feeds true loads back, and so forecasts one step ahead.
        weather: What a backtest knows of the weather from each origin on: "observed", "forecast", "past_years"
            (the default of month_ahead) or "none".
        step: The length of a forecast interval, such as "15min", if it isn't an hour.
        issue_time: The local time on the day before, such as "10:00", from which to forecast.
        repair: Whether to repair faults in the model's inputs.
        tolerance: A market's limits on the error.
        allow_negative: Whether a load that has never been negative may get a negative forecast.
        horizon: The span of one forecast, from "1h" to "366d", if it isn't the named task's.
        delay: How late the load arrives, such as "48h".
        combine: Whether the forecast may lean on the data's incumbent.
        every: The time between a backtest's origins, such as "15d", if it isn't the named task's.
        first_hour: For hours_ahead, the hour of a backtest's first origin, if that isn't midnight.
        options: All of the above but `name`, by keyword.

    Raises:
        ZooError: If a setting is unknown, can't be used or contradicts another.

    Example:
        >>> task = zoo.Task("week_ahead", step="30min", start="2023-06-01")
        >>> task.horizon // task.resolution
        336
    """

    group = "task"
    model_config = ConfigDict(arbitrary_types_allowed=True)

    name: TaskName
    start: datetime | date | None = None
    end: datetime | date | None = None
    months: Annotated[tuple[Month, ...], Field(min_length=1)] | None = None
    refit: Literal["never", "day", "week", "month", "quarter", "year"] | None = None
    feedback: Literal["own", "actual"] = "own"
    weather: Literal["observed", "forecast", "past_years", "none"] = "observed"
    step: str | None = None
    issue_time: time | None = None
    repair: bool = False
    tolerance: Tolerance = Tolerance()
    allow_negative: bool | None = None
    horizon: pd.Timedelta = clock.DAY
    delay: pd.Timedelta = _NO_DELAY
    combine: bool = False
    every: pd.Timedelta | None = None
    first_hour: Annotated[int, Field(ge=0, le=23)] | None = None

    def __init__(self, name: str, **options: Any) -> None:
        options = {key: value for key, value in options.items() if value is not None or key not in _BY_NAME}
        super().__init__(name=name, **options)

    def model_post_init(self, _: Any) -> None:
        defaults = {
            "horizon": TASKS[self.name][0],
            "weather": "past_years" if self.name == "month_ahead" else "observed",
        }
        # Past pydantic, so that `model_fields_set` still tells them from the user's own values.
        vars(self).update({key: value for key, value in defaults.items() if key not in self.model_fields_set})

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some settings changed. A horizon or weather that was left to the name follows it."""
        left_to_name = dict.fromkeys(_BY_NAME - self.model_fields_set)
        return super().replace(**left_to_name | changes)

    @property
    def resolution(self) -> pd.Timedelta:
        """The length of one forecast interval."""
        if self.peaks:
            return clock.DAY
        return pd.Timedelta(self.step) if self.step else clock.HOUR

    @property
    def period(self) -> tuple[date, date]:
        """The first and the last test day, once they have been filled in."""
        if self.start is None or self.end is None:
            raise ValueError("The task has no test period yet.")
        return self.start, self.end

    @property
    def peaks(self) -> bool:
        """Whether the target is each day's peak, and not each interval's mean."""
        return self.name == "month_peaks"

    @property
    def cadence(self) -> Cadence:
        """How often a backtest forecasts."""
        return TASKS[self.name][1]

    @property
    def has_own_horizon(self) -> bool:
        """Whether the user set the span. The named tasks run to the end of a day or a month instead."""
        return "horizon" in self.model_fields_set

    @property
    def notice(self) -> pd.Timedelta:
        """How long before its first interval a forecast's load ends."""
        if self.issue_time is None:
            return self.delay
        return self.delay + clock.DAY - pd.Timedelta(hours=self.issue_time.hour, minutes=self.issue_time.minute)

    @property
    def hides_weather(self) -> bool:
        """Whether the observations from each origin on are out of reach."""
        return self.weather in ("forecast", "past_years")

    @property
    def uses_scenarios(self) -> bool:
        """Whether unknown weather is taken from earlier years, as it must be for more than a week ahead."""
        return self.weather == "past_years" or (self.horizon > TASKS["week_ahead"][0] and not self.peaks)

    def without_test_period(self) -> Self:
        """The task with none of the settings that only a backtest has."""
        return self.replace(**dict.fromkeys(BACKTEST_SETTINGS))

    def at_step(self, step: pd.Timedelta) -> Self:
        """The task for data with that step. Daily data has one value a day, as `month_peaks` has."""
        if step < clock.DAY or self.peaks or not (self.cadence == "month" or self.has_own_horizon):
            return self
        return self.replace(name="month_peaks", weather=self.weather)

    def on_clock(self, zone: tzinfo | None) -> Self:
        """The task with its `start` and `end` as days of a grid's own clock.

        Args:
            zone: The time zone of the grid's data, or None if it has none.

        Returns:
            A copy in which neither has a time of day.

        Raises:
            ZooError: If one falls partway through a local day, so that the test period would have to move.

        Example:
            >>> from zoneinfo import ZoneInfo
            >>> zoo.Task("day_ahead", start="2023-05-31T22:00Z").on_clock(ZoneInfo("Europe/Berlin")).start
            datetime.date(2023, 6, 1)
        """
        return self.replace(start=self._local_day("start", zone), end=self._local_day("end", zone))

    def _local_day(self, key: str, zone: tzinfo | None) -> date | None:
        """The setting `key`, which is "start" or "end", as a day on the grid's clock."""
        value = getattr(self, key)
        if not isinstance(value, datetime):
            return value
        moment = pd.Timestamp(value)
        local = moment.tz_convert(zone) if moment.tz and zone else moment
        opens_day = local == clock.day_start(local, local.tz)
        closes_day = (local + min(self.resolution, clock.HOUR)).date() > local.date()
        if opens_day or (key == "end" and closes_day and (zone or not moment.tz)):
            return local.date()
        if moment.tz and not zone:
            raise ZooError(
                f"task.{key}={value.isoformat()} has a time zone and the data has none, so its local day is unknown. "
                "Give the data its zone, or give a day, written like 2024-01-31."
            )
        raise ZooError(
            f"task.{key}={value.isoformat()} is {local:%H:%M} on the grid's clock, and a test period is made of whole "
            f"local days. Give a day, such as {local:%Y-%m-%d}."
        )

    @field_validator("start", "end", mode="before")
    @classmethod
    def _a_day(cls, value: Any) -> Any:
        """A time of day or a zone is kept, for `on_clock` to settle."""
        if value is None:
            return None
        try:
            if not isinstance(value, date | np.datetime64):
                value = datetime.fromisoformat(str(value))
            moment = pd.Timestamp(value)
            if moment.tz or moment != moment.normalize():
                return moment.to_pydatetime(warn=False)
            return moment.date()
        except (ValueError, AttributeError):
            raise ValueError("it should be a day that exists, written like 2024-01-31") from None

    @field_validator("months", mode="before")
    @classmethod
    def _one_month_or_several(cls, value: Any) -> Any:
        return (value,) if isinstance(value, int) else value

    @field_validator("step", mode="before")
    @classmethod
    def _a_fraction_of_an_hour(cls, value: Any) -> str | None:
        if value is None:
            return None
        try:
            step = pd.Timedelta(minutes=value) if isinstance(value, int) else pd.Timedelta(value)
            minutes = step / pd.Timedelta(minutes=1)
        except (TypeError, ValueError):
            minutes = 0
        if minutes not in (5, 10, 15, 20, 30, 60):
            raise ValueError("it should divide the hour, like 30min or 15min")
        return None if minutes == 60 else f"{minutes:.0f}min"

    @field_validator("horizon", mode="before")
    @classmethod
    def _an_hour_to_a_year(cls, value: Any) -> pd.Timedelta:
        return spans.parse(value, clock.HOUR, LONGEST_HORIZON)

    @field_validator("delay", mode="before")
    @classmethod
    def _up_to_a_month(cls, value: Any) -> pd.Timedelta:
        return spans.parse(value, _NO_DELAY, LONGEST_DELAY) if value else _NO_DELAY

    @field_validator("every", mode="before")
    @classmethod
    def _up_to_a_year(cls, value: Any) -> pd.Timedelta | None:
        return None if value is None else spans.parse(value, clock.HOUR, LONGEST_HORIZON)

    @field_serializer("horizon", "delay", "every")
    def _as_typed(self, span: pd.Timedelta, info: Any) -> str | None:
        is_set = self.has_own_horizon if info.field_name == "horizon" else bool(span)
        return spans.as_setting(span) if is_set else None

    @field_validator("issue_time", mode="before")
    @classmethod
    def _a_time_of_day(cls, value: Any) -> time | None:
        if value is None or isinstance(value, time):
            return value
        text = str(value)
        try:
            return time.fromisoformat(text.zfill(5) if ":" in text else "")  # a bare number is refused
        except ValueError:
            raise ValueError("it should be a local time of day, written like 10:00") from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        are_days = not any(isinstance(day, datetime) for day in (self.start, self.end))
        if are_days and self.start and self.end and self.start > self.end:
            raise ValueError(f"task.start={self.start} is after task.end={self.end}; swap them")
        if self.step and self.peaks:
            raise ValueError("task.step doesn't apply to month_peaks, which has one value a day; leave it out")
        if self.issue_time and self.cadence != "day":
            raise ValueError(f"task.issue_time is for day_ahead and week_ahead, not {self.name}; leave it out")
        for key in ("issue_time", "delay"):
            if getattr(self, key) and self.feedback == "actual":
                raise ValueError(f"task.feedback=actual forecasts one step ahead, so leave out task.{key}")
        for key in ("horizon", "delay"):
            if getattr(self, key) % self.resolution:
                typed = spans.as_setting(getattr(self, key))
                step = clock.spell(self.resolution)
                raise ValueError(f"task.{key}={typed} isn't a whole number of the task's steps of {step}; round it")
        if self.every and self.every % (clock.HOUR if self.cadence == "hour" else clock.DAY):
            unit = "hours" if self.cadence == "hour" else "days"
            raise ValueError(f"task.every={spans.as_setting(self.every)} should be a whole number of {unit}")
        if (self.every or self.first_hour is not None) and self.feedback == "actual":
            raise ValueError("task.feedback=actual forecasts every step, so leave out task.every and task.first_hour")
        if self.first_hour is not None and self.cadence != "hour":
            raise ValueError(f"task.first_hour is for hours_ahead. For {self.name}, set task.issue_time")
        if self.combine and (self.cadence == "month" or self.uses_scenarios):
            raise ValueError(
                "task.combine is for forecasts of up to a week, as far as an incumbent helps; leave it out"
            )
        return self
