"""`PreparedFleet`: all the series of one run. One series is the smallest fleet."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from datetime import tzinfo
from functools import cached_property

import pandas as pd

from zoo.data.fleet import Fleet, FleetLike, as_data
from zoo.data.fleet.hierarchy import Hierarchy
from zoo.data.fleet.parent_load import summed
from zoo.data.load_data import DataLike
from zoo.data.memo import Memo
from zoo.data.prepared import PreparedData, prepare
from zoo.errors import ZooError


class Failures(dict[str, str]):
    """Why each series was left out. With `raises`, the first error is raised instead."""

    def __init__(self, known: Mapping[str, str], raises: bool) -> None:
        super().__init__(known)
        self.raises = raises

    @contextmanager
    def of(self, name: str) -> Iterator[None]:
        """Work on one series, which may fail without stopping the others."""
        try:
            yield
        except Exception as error:
            if self.raises:
                raise
            self[name] = str(error) if isinstance(error, ZooError) else f"An unexpected error stopped it: {error!r}"

    def error(self) -> ZooError:
        """For when no series is left."""
        name, reason = next(iter(self.items()))
        return ZooError(f"No series could be used. The first, {name}, failed like this: {reason}")


class PreparedFleet(Mapping[str, PreparedData]):
    """Each series as `PreparedData`, with the parents that are the sums of their children.

    Attributes:
        fleet: What the user gave, or None if that was one series. Results then have no `series` column.
        hierarchy: Of the series and their parents.
        sums: The parents that have no load of their own.
        elsewhere: The series of the other shards, which have a say in what day it is.
    """

    def __init__(self, data: Fleet | PreparedData) -> None:
        self.fleet = data if isinstance(data, Fleet) else None
        self.common, self.name = Memo() if isinstance(data, Fleet) else data.common, data.name
        self._series = {data.name: data} if isinstance(data, PreparedData) else {}
        self._failures = Failures(self.fleet.failures if self.fleet else {}, raises=not self.fleet)
        self.limits, self.notes = (self.fleet.limits, self.fleet.notes) if self.fleet else ({}, ())
        for name, one in (self.fleet or {}).items():
            self._series[name] = PreparedData(one, self.common)
        parents = self.fleet.parents if self.fleet else {}
        self.hierarchy = Hierarchy([*self._series, *(name for name in self._failures if name in parents)], parents)
        self.elsewhere: dict[str, PreparedData] = {}
        self.sums = [name for name in self.hierarchy.children if name not in self._series]
        for name in self.sums:
            with self._failures.of(name):
                if lacking := [child for child in self.hierarchy.children[name] if child not in self._series]:
                    raise ZooError(f"It is the sum of its children, and {lacking[0]} has no load.")
                children = [self[child].whole for child in self.hierarchy.children[name]]
                self._series[name] = PreparedData(summed(name, children), self.common)

    def __getitem__(self, name: str) -> PreparedData:
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    @property
    def first(self) -> PreparedData:
        """The first series, or the only one."""
        return next(iter(self._series.values()))

    def failures(self) -> Failures:
        """A new record, which starts with the series that couldn't be read."""
        return Failures(self._failures, self._failures.raises)

    def before(self, origin: pd.Timestamp) -> "PreparedFleet":
        """A view in which no series has load from that instant on."""
        return self.with_series({name: one.before(origin) for name, one in self.items()})

    def with_series(self, series: dict[str, PreparedData]) -> "PreparedFleet":
        """The same fleet with some of its series, or with views of them."""
        view = copy(self)
        vars(view).pop("hash", None)
        vars(view).update(_series=series)
        return view

    def shard(self, number: int, count: int) -> "PreparedFleet":
        """One of `count` parts, counted from 0. The series of a hierarchy stay together."""
        trees = [tree.nodes for tree in self.hierarchy.trees()]
        trees += [(name,) for name in self._failures.keys() - set(self.hierarchy.nodes)]
        trees.sort(key=lambda nodes: (not any(name in self for name in nodes), -len(nodes), nodes))
        if count > (most := sum(any(name in self for name in nodes) for nodes in trees)):
            raise ZooError(f"shards={count} is too many: {self.name} can be split into {most} at most.")
        names = {name for nodes in trees[number::count] for name in nodes}
        view = self.with_series({name: one for name, one in self.items() if name in names})
        view.zones = self.zones
        view.hierarchy = Hierarchy([name for name in self.hierarchy.nodes if name in names], self.hierarchy.parents)
        view._failures = Failures({name: why for name, why in self._failures.items() if name in names}, raises=False)
        view.elsewhere = {name: one for name, one in self.items() if name not in names}
        return view

    def unrelated(self) -> "PreparedFleet":
        """The same series with no parents and no limits."""
        view = copy(self)
        view.hierarchy, view.limits = Hierarchy(self, {}), {}
        return view

    @cached_property
    def hash(self) -> str:
        if not self.fleet:
            return self.first.hash
        return self.fleet.with_series({name: one.data for name, one in self.items() if name in self.fleet}).hash()

    @cached_property
    def zones(self) -> dict[str, tzinfo | None]:
        """The clock on which each series' forecasts start. Series that must add up all take one."""
        zones = {name: one.zone for name, one in self.items()}
        for tree in self.hierarchy.trees() if self.hierarchy.children else ():
            members = [name for name in (*reversed(tree.children), *tree.leaves) if name in zones]
            zones |= {name: zones[members[0]] for name in members if zones[name] and zones[members[0]]}
        return zones

    # The fleet as a `Span`, on the first series' clock.

    @property
    def start(self) -> pd.Timestamp:
        return self._on_first_clock(min((one.start for one in self.values()), key=_wall))

    @property
    def last(self) -> pd.Timestamp:
        return self._on_first_clock(max((one.last for one in self.values()), key=_wall))

    @property
    def step(self) -> pd.Timedelta:
        return min(one.step for one in self.values())

    def _on_first_clock(self, moment: pd.Timestamp) -> pd.Timestamp:
        if moment.tz == self.first.zone:
            return moment
        return _wall(moment).tz_localize(self.first.zone, ambiguous=True, nonexistent="shift_forward")


AnyData = DataLike | FleetLike | PreparedData | PreparedFleet


def prepare_fleet(data: AnyData) -> PreparedFleet:
    """`data` itself if a run has already prepared it."""
    if isinstance(data, PreparedFleet):
        return data
    given = data if isinstance(data, PreparedData) else as_data(data)
    return PreparedFleet(given if isinstance(given, Fleet) else prepare(given))


def _wall(moment: pd.Timestamp) -> pd.Timestamp:
    return moment.tz_localize(None)
