"""What events do to each series of a panel, and the history as it would have been without them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from zoo.data.events import Event
from zoo.data.fleet.hierarchy import Hierarchy
from zoo.data.gaps import fill_from_past
from zoo.data.panel_series import PanelSeries
from zoo.data.time import clock
from zoo.data.timeline import INCUMBENT
from zoo.data.units import conversions
from zoo.errors import ZooError

_LEAST_SCALE = 0.05  # under it, a reading says too little of the load that would have been


@dataclass(frozen=True)
class Effect:
    """An event on one series: from `start` to `end`, in microseconds, the load is `scale * usual + add`."""

    event: Event
    start: float
    end: float
    known_from: float
    scale: float
    add: float

    def share(self, starts: np.ndarray, length: int) -> np.ndarray:
        """How much of each interval it covers."""
        return (np.minimum(starts + length, self.end) - np.maximum(starts, self.start)).clip(0) / length


Effects = Mapping[str, tuple[Effect, ...]]


def effects_of(events: Iterable[Event], series: Mapping[str, PanelSeries], hierarchy: Hierarchy) -> Effects:
    """By series, in the table's order. An event for all series acts on the leaves, and reaches the parents by them."""
    effects: dict[str, list[Effect]] = {}
    for event in events:
        everyone = hierarchy.nodes if event.kind == "ignore" else hierarchy.leaves
        named = [name for name in (event.series, event.to) if name]
        for name in (name for name in named or everyone if name in series):
            zone = series[name].zone
            size = conversion(series.get(event.series or name, series[name]), series[name])
            if size is None:
                raise ZooError(f"In row {event.row} of the events: the units of its two series can't be converted.")
            scale, add = {
                "add": (1.0, event.value),
                "scale": (event.value, 0.0),
                "set": (0.0, event.value),
                "transfer": (1.0, event.value * size if name == event.to else -event.value),
                "ignore": (1.0, 0.0),
            }[event.kind]
            effects.setdefault(name, []).append(Effect(event, *event.span(zone), event.known_from(zone), scale, add))
    return {name: tuple(own) for name, own in effects.items()}


def conversion(source: PanelSeries, target: PanelSeries) -> float | None:
    """What turns the readings of one series into those of another."""
    factors = conversions((series.whole.unit, series.step) for series in (target, source))
    return factors and factors[1]  # type: ignore[return-value]


def combined(effects: Iterable[Effect], starts: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The `scale` and the `add` of each interval. Each effect acts on the load that those before it leave."""
    scale = np.ones(len(starts))
    add = np.zeros(len(starts))
    for effect in effects:
        share = effect.share(starts, length)
        factor = 1 + share * (effect.scale - 1)
        scale *= factor
        add = add * factor + share * effect.add
    return scale, add


def without_events(series: Mapping[str, PanelSeries], effects: Effects, hierarchy: Hierarchy) -> dict[str, PanelSeries]:
    """The series that events touch, with those taken out. What they did to a child is taken out of its parents too."""
    undone: dict[str, _Undone] = {}
    for name in (*hierarchy.leaves, *hierarchy.children):
        below = [undone[child] for child in _nearest_below(name, series, hierarchy) if child in undone]
        if name in series and (below or name in effects):
            undone[name] = _Undone.of(series[name], effects.get(name, ()), below)
    return {name: own.cleaned() for name, own in undone.items()}


@dataclass(frozen=True)
class _Undone:
    """One series' rows without the events.

    Attributes:
        load: Where the readings can't tell it, it is imputed from earlier ones.
        caused: What the events added to the true load.
        misread: What the meter added, in readings that are to be ignored.
        guessed: The size of what was imputed, here or below.
    """

    series: PanelSeries
    load: np.ndarray
    caused: np.ndarray
    misread: np.ndarray
    guessed: np.ndarray
    is_ignored: np.ndarray
    incumbent: np.ndarray | None

    @classmethod
    def of(cls, series: PanelSeries, effects: tuple[Effect, ...], below: list["_Undone"]) -> "_Undone":
        starts = series.intervals(series.step).instants
        length = clock.length(series.step)
        per_day = clock.DAY // series.step
        caused, misread, guessed = sum((child.in_rows_of(series) for child in below), np.zeros((3, len(starts))))
        if not series.is_sum:  # a parent's own meter didn't misread
            misread = np.zeros(len(starts))
        scale, add = combined(effects, starts, length)
        is_ignored = np.zeros(len(starts), dtype=bool)
        for effect in (effect for effect in effects if effect.event.kind == "ignore"):
            is_ignored |= effect.share(starts, length) > 0
        is_lost = is_ignored | (scale < _LEAST_SCALE)

        def undo(values: np.ndarray) -> np.ndarray:
            return (values - add) / np.where(is_lost, np.nan, scale) - caused

        readings = series.column("load")
        known = undo(readings) - misread
        usual = fill_from_past(known, per_day)
        expected = (usual + caused) * scale + add
        actual = np.where(np.isnan(readings) | is_ignored, expected, readings - misread)
        incumbent = undo(series.column(INCUMBENT)) if INCUMBENT in series.columns else None
        return cls(
            series,
            load=np.where(is_lost & (starts <= series.last.value // 1000), usual, known),
            caused=np.nan_to_num(actual - usual),
            misread=np.nan_to_num(readings - actual),
            guessed=np.where(is_lost, np.inf, guessed),
            is_ignored=is_ignored | (np.abs(misread) > 1e-6 * np.abs(readings)),
            incumbent=incumbent,
        )

    def in_rows_of(self, parent: PanelSeries) -> np.ndarray:
        """`caused`, `misread` and `guessed` in the parent's intervals and unit."""
        guessed = np.where(np.isinf(self.guessed), np.abs(np.nan_to_num(self.load)), self.guessed)
        if not parent.is_sum:
            guessed = np.where(self.caused != 0, guessed, 0)
        own_starts = self.series.intervals(self.series.step).instants
        edges = np.append(own_starts, own_starts[-1] + clock.length(self.series.step))
        starts = parent.intervals(parent.step).instants
        length = clock.length(parent.step)
        rows = []
        for values in (self.caused, self.misread, guessed):
            running = np.append(0, np.cumsum(values * np.diff(edges) / length))
            rows.append(np.interp(starts + length, edges, running) - np.interp(starts, edges, running))
        return np.array(rows) * (conversion(self.series, parent) or 0)

    def cleaned(self) -> PanelSeries:
        if np.isnan(self.load).all():
            raise ZooError(f"The events hide all the load of {self.series.name}, so it has no history.")
        columns = {"load": self.load} | ({} if self.incumbent is None else {INCUMBENT: self.incumbent})
        share = np.nan_to_num(self.guessed / np.maximum(np.abs(self.load), 1e-12)).clip(max=1)
        return self.series.corrected(columns, share, self.is_ignored)


def _nearest_below(name: str, series: Mapping[str, PanelSeries], hierarchy: Hierarchy) -> list[str]:
    """The children, and in place of one that has no load its own."""
    children = hierarchy.children.get(name, [])
    return [
        found
        for child in children
        for found in ([child] if child in series else _nearest_below(child, series, hierarchy))
    ]
