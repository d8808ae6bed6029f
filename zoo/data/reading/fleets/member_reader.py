"""`MemberReader`: the series of one table, each read with what the ones before it have settled."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.fleet.shared_clocks import fingerprint
from zoo.data.reading.columns.schema import Schema
from zoo.data.reading.columns.temperatures import UNITS, to_celsius, unit_of_values
from zoo.data.reading.options import ReadOptions
from zoo.data.reading.series.channels import read_channels
from zoo.data.reading.series.part import Part
from zoo.data.reading.table import Table
from zoo.data.reading.times.instants import Instants, locate
from zoo.data.reading.times.stamps import Stamps
from zoo.data.reading_record import Reading
from zoo.data.time import clock

_CLOCKS_KEPT = 64


class MemberReader:
    """Give it the longest series first. That one shows best what the times mark, their zone, and the degrees' unit."""

    def __init__(self) -> None:
        self._located: dict[Hashable, Instants] = {}
        self._first: Instants | None = None
        self.registers = False
        self._degrees: str | None = None

    def read(self, table: Table, schema: Schema, options: ReadOptions, reading: Reading) -> Part:
        part = read_channels(table, replace(schema, registers=self.registers), options, reading, self._locate)
        self.registers |= part.cumulative
        if not part.unitless or "load" not in part.frame:
            return part
        if self._degrees is None:
            if not part.frame[part.unitless].count().any():
                return replace(part, unitless=[])
            self._degrees = unit_of_values(part.frame[part.unitless], part.frame["load"], options.country)
        if self._degrees != "C":
            part.frame[part.unitless] = to_celsius(part.frame[part.unitless].to_numpy(), self._degrees)
            reading.notes.append(
                f"The temperatures were taken to be in {UNITS[self._degrees]}. If not, set data.temperature_unit."
            )
        return replace(part, unitless=[])

    def _locate(self, table: Table, stamps: Stamps, load: np.ndarray | None, options: ReadOptions) -> Instants:
        arrays = [stamps.seconds, stamps.offsets, stamps.zones, *([] if stamps.elapsed is None else [stamps.elapsed])]
        key = fingerprint(arrays), options.timezone, options.country, options.stamps, load is None
        if key in self._located:
            return self._located[key]
        if self._first and stamps.elapsed is None and self._first.step < clock.DAY:
            stamps = replace(stamps, ending=bool(self._first.shift))
        instants = locate(table, stamps, load, options)
        if self._first and not options.timezone:
            instants = _in_zone_of(self._first, instants)
        self._first = self._first or instants
        # Where the clocks skip a row or the rows are shuffled, each series' own loads decide.
        if instants.guessed is None and not instants.starts.hasnans:
            if len(self._located) == _CLOCKS_KEPT:
                del self._located[next(iter(self._located))]
            self._located[key] = instants
        return instants


def _in_zone_of(first: Instants, instants: Instants) -> Instants:
    """A series too short to see the clocks change has one offset, which names no zone."""
    zone: Any = first.starts.tz
    if not hasattr(zone, "key") or instants.starts.tz is None or hasattr(instants.starts.tz, "key"):
        return instants
    moved = pd.DatetimeIndex(instants.starts).tz_convert(zone)
    fits = clock.wall(moved).equals(clock.wall(instants.starts))
    return replace(instants, starts=moved, facts=first.facts) if fits else instants
