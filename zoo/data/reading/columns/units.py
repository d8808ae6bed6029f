"""Where a file states the load's unit."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zoo.data.reading import names
from zoo.data.reading.advice import as_setting
from zoo.data.reading.grid import distinct, is_text, sample
from zoo.data.reading.table import Table
from zoo.data.units import factor, is_energy, parse_unit
from zoo.errors import ZooError

_WIDE = 100  # columns, beyond which none is one of units


def column_unit(table: Table, column: str) -> tuple[str | None, np.ndarray | None]:
    """The column's unit and, if its rows name several, what turns each row's into that one."""
    if (suffixed := _by_suffixes(table, column)) is not None:
        return suffixed
    if given := table.settings.get("unit") or stated_unit(table, column):
        return given, None
    if len(table.columns) > _WIDE or (beside := _unit_column(table, column)) is None:
        return None, None
    return _by_rows(table, beside, table.columns[beside])


def _by_suffixes(table: Table, column: str) -> tuple[str, np.ndarray | None] | None:
    """A dashboard writes each value in the size that suits it, as in 950 W and 1.2 kW."""
    cells = table.columns[column]
    if not is_text(cells) or not any(re.search(r"\d\s*[kKMG]?W[hH]?$", cell) for cell in sample(cells, 20)):
        return None
    return _by_rows(table, column, pc.replace_substring_regex(cells, r"^.*\d", ""))


def _by_rows(table: Table, beside: str, cells: pa.Array) -> tuple[str, np.ndarray | None]:
    texts, places = distinct(cells)
    units = [parse_unit(text) for text in texts]
    stated = list(dict.fromkeys(filter(None, units)))
    if len({is_energy(unit) for unit in stated}) > 1:
        advice = as_setting("where", table.chosen | {beside: texts[units.index(stated[0])]})
        raise ZooError(f"{table.name} has both power and energy, by the column '{beside}'. Choose with {advice}.")
    sizes = np.array([factor(unit or stated[0], stated[0], 1) for unit in units])
    return stated[0], sizes[places] if len(stated) > 1 else None


def stated_unit(table: Table, column: str) -> str | None:
    """By the column's name, or else the row of units under it, or the title."""
    last_word = table.labels[column].rpartition(" ")[2] if table.labels[column] != names.plain(column) else ""
    title = re.search(r"(?i)\b(units?|uom|measure|\w*einheit|unit[eé]|in)\W+([kmg]?wh?)\b", table.title)
    texts = [column, table.labels[column], last_word, title[2] if title else ""]
    return next(filter(None, map(parse_unit, texts)), None)


def _unit_column(table: Table, column: str) -> str | None:
    """The nearest column whose cells all name a unit, alone or as in "Import (kWh)". One after the load comes first."""
    columns = list(table.columns)
    place = columns.index(column)
    for name in [*columns[place + 1 : place + 4], *reversed(columns[:place])]:
        texts = sample(table.columns[name], 50) if is_text(table.columns[name]) else []
        cells = {cell for cell in texts if cell.strip("-")}
        # A status may be W too, and a site may be named after its size.
        if cells and (cells != {"W"} or names.UNIT.search(table.labels[name])) and all(map(_names_a_unit, cells)):
            return name
    return None


def _names_a_unit(cell: str) -> bool:
    return bool(re.search(r"^[A-Za-z/]+$|[(\[][A-Za-z]+[)\]]$|watt", cell) and parse_unit(cell))
