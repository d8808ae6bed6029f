"""What a fitted model remembers of its training data. It never includes the series itself."""

from dataclasses import replace
from datetime import datetime

import pandas as pd

from zoo.data.calendar import Calendar
from zoo.data.load_data import LoadData
from zoo.data.timeline import Timeline, with_rest_days
from zoo.options import Options


class Provenance(Options):
    """The training data's name, hash, span in local time, calendar and weather stations."""

    group = "training"

    name: str
    hash: str
    start: datetime
    last: datetime
    country: str | None
    subdivision: str | None
    rest_days: tuple[int, ...] | None
    weather: str
    stations: tuple[str, ...]
    simulated: bool

    @classmethod
    def of(cls, data: LoadData, calendar: Calendar, timeline: Timeline) -> "Provenance":
        return cls(
            name=data.name,
            hash=data.hash(),
            start=data.start.tz_localize(None).to_pydatetime(),
            last=data.last.tz_localize(None).to_pydatetime(),
            country=calendar.country,
            subdivision=calendar.subdivision,
            rest_days=calendar.rest_days,
            weather=timeline.weather.kind,
            stations=timeline.weather.stations,
            simulated=data.simulated,
        )

    def calendar_for(self, data: LoadData, origin: pd.Timestamp) -> Calendar:
        """The data's calendar. With no country, it takes the training data's, or else infers a weekend."""
        if data.calendar.country:
            return data.calendar
        if self.country or self.rest_days is not None:
            return replace(data.calendar, country=self.country, subdivision=self.subdivision, rest_days=self.rest_days)
        return with_rest_days(data.before(origin))
