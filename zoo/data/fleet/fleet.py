"""`Fleet`: many load series by name, with how they add up and what they may carry."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from zoo.data.events import Event, EventsLike, checked_events
from zoo.data.fleet.from_frames import Columns, SeriesBuilder, has_unique_ids, split_frame
from zoo.data.fleet.metadata import (
    MetadataLike,
    SeriesMetadata,
    check_likes,
    check_parents,
    checked_limits,
    checked_locations,
    checked_parents,
    listed,
    read_metadata,
)
from zoo.data.frames import FrameLike, to_pandas
from zoo.data.load_data import DataLike, LoadData, as_load_data
from zoo.data.reading_record import Reading
from zoo.errors import ZooError


class Fleet(Mapping[str, LoadData]):
    """A mapping of names to `LoadData`. The series may differ in span, step, country and zone.

    Args:
        data: A mapping of names to `LoadData` or frames, or one pandas or polars frame that holds them all.
        series: For one frame, the column that names each row's series, or "columns" if each series has a column. A
            frame with `unique_id`, `ds` and `y` needs none. Weather and holidays are named as in `LoadData`.
        metadata: A frame or CSV file with a row for each series: `series`, and any of `country`, `subdivision`,
            `timezone`, `station`, `parent`, `like`, `limit`, `lower_limit`, `latitude` and `longitude`.
        country, subdivision: ISO codes, for the series whose metadata has none.
        parents, limits, lower_limits, locations: Values for the attributes of those names. They overrule the metadata.
        weather_forecast, unit: As in `LoadData`, for every series.
        events: As in `LoadData`, with the columns `series` and, for a transfer, `to`. Each series' own are added.
        name: What messages call the fleet.
        notes: Sentences about the whole fleet that every output repeats.

    Attributes:
        parents: The parent of each series that has one. A parent need not be a series itself.
        limits, lower_limits: The load that a series, or a parent, should stay under and over.
        locations: The latitude and longitude of each series that has them.
        likes: For a new series, the one whose shape stands in before its own history.
        failures: The reason for each series that was given and can't be used. Those aren't in the mapping.
        reading: How the files were read, if the data came from `zoo.read`.

    Raises:
        ZooError: If no series can be used, the parents run in a circle, a limit is no number, or a name is unknown.

    Example:
        >>> times = pd.date_range("2024-12-24", periods=48, freq="h")
        >>> wide = pd.DataFrame({"north": np.arange(48.0), "south": 7.0, "west": np.nan}, index=times)
        >>> fleet = zoo.Fleet(wide, series="columns", parents={"north": "total", "south": "total"})
        >>> fleet
        Fleet('fleet', 2 series, 2024-12-24 to 2024-12-25, 1 parent, 1 failed)
        >>> fleet.failures
        {'west': 'The data has 0 load values, which is too few to be a series.'}
    """

    reading: Reading | None = None
    events: tuple[Event, ...] = ()

    def __init__(
        self,
        data: Mapping[Any, DataLike] | FrameLike,
        *,
        series: str | None = None,
        metadata: MetadataLike | None = None,
        country: str | None = None,
        subdivision: str | None = None,
        parents: Mapping[Any, Any] | None = None,
        limits: Mapping[Any, float] | None = None,
        locations: Mapping[Any, tuple[float, float]] | None = None,
        weather_forecast: FrameLike | None = None,
        unit: str | None = None,
        name: str = "fleet",
        notes: Iterable[str] = (),
        events: EventsLike | None = None,
        lower_limits: Mapping[Any, float] | None = None,
    ) -> None:
        rows, metadata_notes = read_metadata(metadata)
        names, named_data = _split(data, series)
        shared = {"weather_forecast": weather_forecast, "unit": unit}
        shared = {key: value for key, value in shared.items() if value is not None}

        builder = SeriesBuilder(names, rows, country, subdivision)
        built: dict[str, LoadData | str] = {}
        for key, series_data in named_data:
            try:
                built[key] = builder.build(key, series_data, **shared)
            except ZooError as error:
                built[key] = str(error)
        in_order = {key: built[key] for key in names}
        self._fill(in_order, rows, name, [*notes, *metadata_notes], parents, limits, locations)
        self.lower_limits |= checked_limits(lower_limits or {}, self.nodes)
        own_events = [replace(event, series=key) for key, data in self.items() for event in data.events]
        self.events = (*own_events, *checked_events(events, self.nodes))

    @classmethod
    def of_checked(
        cls, series: Mapping[str, LoadData | str], rows: Mapping[str, SeriesMetadata], name: str, notes: Iterable[str]
    ) -> Self:
        """A fleet of series that already follow their rows of the metadata. A failed one is given as its reason."""
        fleet = cls.__new__(cls)
        fleet._fill(series, rows, name, notes)
        return fleet

    def _fill(
        self,
        series: Mapping[str, LoadData | str],
        rows: Mapping[str, SeriesMetadata],
        name: str,
        notes: Iterable[str],
        parents: Mapping[Any, Any] | None = None,
        limits: Mapping[Any, float] | None = None,
        locations: Mapping[Any, tuple[float, float]] | None = None,
    ) -> None:
        """Set the attributes from the checked series, the metadata's rows, and the user's values that overrule them."""
        self.name = name
        self._series = {key: data for key, data in series.items() if isinstance(data, LoadData)}
        self.failures = {key: reason for key, reason in series.items() if isinstance(reason, str)}
        if not self._series:
            reasons = (f"No series can be used. '{key}': {reason}" for key, reason in self.failures.items())
            raise ZooError(next(reasons, "A fleet needs at least one series."))
        if rows and rows.keys().isdisjoint(series):
            raise ZooError(f"The metadata names {listed(rows)}, and none of the series, which are {listed(series)}.")

        self.parents = {key: row.parent for key, row in rows.items() if row.parent}
        self.parents |= checked_parents(parents or {})
        nodes = {*series, *self.parents.values()}
        # The metadata may list more series than one export holds. Their parents lack their load, as a failed one's do.
        absent = [key for key in rows if key not in nodes]
        for key in absent:
            if rows[key].parent:
                self.failures[key] = "The metadata gives it a parent, and it has no load."
        nodes |= self.failures.keys()
        check_parents(self.parents, nodes)

        rows = {key: row for key, row in rows.items() if key in nodes}
        self.likes = {key: row.like for key, row in rows.items() if row.like}
        check_likes(self.likes, nodes)
        self.lower_limits = {key: row.lower_limit for key, row in rows.items() if row.lower_limit is not None}
        self.limits = {key: row.limit for key, row in rows.items() if row.limit is not None}
        self.limits |= checked_limits(limits or {}, nodes)
        points = {key: (row.latitude, row.longitude) for key, row in rows.items()}
        points = {key: point for key, point in points.items() if point != (None, None)}
        self.locations = checked_locations(points | dict(locations or {}), nodes)

        self.notes = tuple(notes)
        unused = [key for key in absent if key not in self.failures]
        if unused:
            self.notes += (f"The metadata names series that the data lacks: {listed(unused)}.",)
        unlisted = [key for key in series if key not in rows]
        if rows and unlisted:
            self.notes += (f"The metadata has no row for {listed(unlisted)}.",)

    def __getitem__(self, name: str) -> LoadData:
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def __repr__(self) -> str:
        facts = [f"{len(self):,} series"]
        with_load = [data for data in self.values() if np.isfinite(data.arrays()["load"]).any()]
        if with_load:
            first = min(data.start.date() for data in with_load)
            last = max(data.last.date() for data in with_load)
            facts.append(f"{first} to {last}")
        parents = len(set(self.parents.values()))
        if parents:
            facts.append("1 parent" if parents == 1 else f"{parents:,} parents")
        if self.failures:
            facts.append(f"{len(self.failures):,} failed")
        return f"Fleet({self.name!r}, {', '.join(facts)})"

    @property
    def nodes(self) -> set[str]:
        """The names of all its series and parents, whether or not they have load."""
        return {*self, *self.failures, *self.parents.values()}

    def hash(self) -> str:
        """A SHA-256 of every series' name and hash, and of all that the fleet knows of them, in any order."""
        series = {name: data.hash() for name, data in self.items()}
        facts = [sorted(table.items()) for table in (series, self.parents, self.limits, self.locations)]
        optional: list[Any] = [sorted(self.likes.items()), sorted(self.lower_limits.items()), self.events]
        facts += filter(None, optional)
        return hashlib.sha256(repr(facts).encode()).hexdigest()

    def with_series(self, series: Mapping[str, LoadData]) -> Self:
        """The same fleet with other data, or with some of its series, which need no new checks."""
        other = copy(self)
        vars(other).update(_series=dict(series))
        return other


FleetLike = Fleet | Mapping[Any, DataLike]


def as_data(data: DataLike | FleetLike) -> LoadData | Fleet:
    """Whatever a user passes for data, as one series or as a fleet."""
    if isinstance(data, LoadData | Fleet):
        return data
    if isinstance(data, Mapping):
        return Fleet(data)
    frame = to_pandas(data)
    return Fleet(frame) if has_unique_ids(frame) else as_load_data(frame)


def _split(
    data: Mapping[Any, DataLike] | FrameLike, series: str | None
) -> tuple[list[str], Iterable[tuple[str, DataLike | Columns]]]:
    """The series' names, and each name with its data, in the order in which they should be checked."""
    named_data: Iterable[tuple[str, DataLike | Columns]]
    if isinstance(data, Mapping):
        names = [str(key) for key in data]
        named_data = list(zip(names, data.values(), strict=True))
    else:
        names, named_data = split_frame(data, series)
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ZooError(f"Two series are named '{repeated}'. Rename one.")
    return names, named_data
