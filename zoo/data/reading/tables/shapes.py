"""Tables that aren't a column for each series: a row for each series, or a column for each hour."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from zoo.data.reading import names
from zoo.data.reading.columns.flows import direction
from zoo.data.reading.grid import as_text, distinct, filled
from zoo.data.reading.table import SLOT, VALUE, Table
from zoo.data.reading.times import clocks
from zoo.data.units import parse_unit
from zoo.errors import ZooError, unknown

_FEWEST_SLOTS = 23
_MOST_SERIES = 500


def keep_rows(table: Table, where: Mapping[str, str | tuple[str, ...]], net: bool) -> Table:
    """The rows with a wanted cell in each of those columns that the table has. Several cells' loads are added."""
    for wanted, cells in where.items():
        if column := table.find(wanted):
            texts, places = distinct(table.columns[column])
            labels = np.zeros(len(texts), dtype=int)
            for number, cell in enumerate([cells] if isinstance(cells, str) else cells, 1):
                matching = [place for place, text in enumerate(texts) if text == cell]
                matching = matching or [place for place, text in enumerate(texts) if _same(text, cell)]
                if not matching:
                    raise unknown(f"{column} in {table.name}", cell, [text for text in texts if text][:_MOST_SERIES])
                labels[matching] = -number if net and direction(names.plain(cell)) < 0 else number
            if not labels.any():
                raise ZooError(f"data.where gives no cell for the column '{column}'. Name one.")
            if not isinstance(cells, str):
                earlier = np.zeros(len(places), dtype=int) if table.channels is None else table.channels
                channels = (abs(labels[places]) + (len(cells) + 1) * abs(earlier)) * np.where(
                    (labels[places] < 0) | (earlier < 0), -1, 1
                )
                table = replace(table, channels=channels)
            table = replace(table, chosen=table.chosen | {wanted: cells}).take(np.flatnonzero(labels[places]))
    return table


def row_per_interval(table: Table) -> Table:
    """`table` itself, or if it has a column for each hour or period, its cells with a row each."""
    slots = _slot_columns(table)
    if not slots:
        return table
    rows = np.arange(len(table.rows)).repeat(len(slots))
    places = np.tile(np.arange(len(slots)), len(table.rows))
    values = pa.concat_arrays([as_text(table.columns[name]) for name in slots]).take(places * len(table.rows) + rows)
    rest = replace(table, columns={name: cells for name, cells in table.columns.items() if name not in slots}).take(
        rows
    )
    # The day's total or peak may stand beside its hours.
    kept = {name: cells for name, cells in rest.columns.items() if name not in (SLOT, VALUE)}
    columns = kept | {SLOT: pa.array(slots.values()).take(places), VALUE: values}
    labels = table.labels | {SLOT: "hour", VALUE: f"load {parse_unit(next(iter(slots))) or ''}".strip().lower()}
    long = replace(
        rest,
        columns=columns,
        labels=labels,
        grid=replace(table.grid, columns=[], facts=table.grid.facts | {"shape": "a row a day"}),
    )
    # Columns for a 25th hour are blank on all other days.
    rare = np.array([filled(table.columns[name]).mean() < 0.1 for name in slots])
    spare = rare | (np.arange(len(slots)) >= len(slots) - 4) & (len(slots) % 24 > 0)
    return long.take(np.flatnonzero(~(spare[places] & ~filled(values))))


def _slot_columns(table: Table) -> dict[str, str]:
    """The columns named like 1, 2, 3, or H01, or 00:30, each with its name as a time of day."""
    timed = {name: re.sub(r" \(column \d+\)$", "", name) for name in table.columns if clocks.has_clock(name)}
    if len(timed) >= _FEWEST_SLOTS:
        if clocks.read_clocks([clocks.split_stamps(pa.array([*timed.values()][-1:]))[1][0].as_py()]).seconds[0] == 0:
            timed[next(reversed(timed))] = "24:00"
        return timed
    families: dict[str, dict[str, str]] = {}
    for name in table.columns:
        if found := re.fullmatch(
            r"(\D*)(\d{1,4})(\s*[-–]\s*\d\d?)?([ab*]| dst| \(column \d+\))?(\D*)", name, re.IGNORECASE
        ):
            families.setdefault(found[1] + found[5], {})[name] = found[2] + (found[3] or "")
    for family, slots in families.items():
        numbered = family == "column " and table.header_row is None
        if (
            len(slots) >= _FEWEST_SLOTS
            and not names.TEMPERATURE.search(names.plain(family))
            and _is_daily(table, len(slots), numbered)
        ):
            if numbered:
                return {name: str(number) for number, name in enumerate(list(slots)[-(len(slots) // 24 * 24) :], 1)}
            return slots
    return {}


def _is_daily(table: Table, count: int, unnamed: bool) -> bool:
    """Whether no other column gives a time of day. If one does, numbered columns are meters or stations."""
    half = len(table.rows) // 2
    cells = [table.cell(name, row) for name in table.columns for row in (half, min(half + 1, len(table.rows) - 1))]
    timed = any(clocks.has_clock(cell) and not re.search(r"\b0?0:00(:00)?$", cell) for cell in cells)
    counted = any(re.fullmatch(r"hour|he|period|hour ending", label) for label in table.labels.values())
    return not (timed or counted) and (count % 24 in (1, 2, 3) if unnamed else count <= 300)


def _same(text: str, cell: str) -> bool:
    return names.key(text) == names.key(cell) or (text.isdecimal() and cell.isdecimal() and int(text) == int(cell))
