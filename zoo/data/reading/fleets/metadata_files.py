"""A fleet's metadata and its events, each from a file in any dialect or format that the reader opens."""

import os
from pathlib import Path

import pandas as pd

from zoo.data.events import EventsLike
from zoo.data.fleet.metadata import NUMBERS, MetadataLike, SeriesMetadata, read_metadata
from zoo.data.reading.files.containers import open_file
from zoo.data.reading.grid import Grid, as_text
from zoo.data.reading.numbers import mark_votes, read_numbers
from zoo.data.reading.options import ReadOptions
from zoo.errors import ZooError

_SEARCHED_ROWS = 20


def metadata_rows(metadata: MetadataLike | None) -> tuple[dict[str, SeriesMetadata], list[str]]:
    """As `read_metadata`."""
    if not isinstance(metadata, str | os.PathLike):
        return read_metadata(metadata)
    path = Path(metadata).expanduser()
    for grid in open_file(path, ReadOptions()):
        if (table := _table(grid, {"series", "unique_id"}, NUMBERS)) is not None:
            return read_metadata(table)
    raise ZooError(f"The metadata in {path.name} needs a column named 'series', with the name of each.")


def events_table(events: EventsLike) -> EventsLike:
    if not isinstance(events, str | os.PathLike):
        return events
    path = Path(events).expanduser()
    for grid in open_file(path, ReadOptions()):
        if (table := _table(grid, {"start", "kind"}, ("value",))) is not None:
            return table
    raise ZooError(f"The events in {path.name} need the columns 'start' and 'kind'.")


def _table(grid: Grid, headings: set[str], numeric_names: tuple[str, ...]) -> pd.DataFrame | None:
    """The rows under the first that has one of the `headings`."""
    top = [grid.names] if grid.names else grid.cells(grid.rows[:_SEARCHED_ROWS].argsort())
    header = next((row for row, cells in enumerate(top) if headings & set(map(str.lower, cells))), None)
    if header is None:
        return None
    names = [name.lower() for name in top[header]]
    cells = [as_text(column)[0 if grid.names else header + 1 :] for column in grid.columns]
    columns: list[pd.Series] = [
        pd.Series(column.to_pylist(), dtype=object, name=name) for name, column in zip(names, cells, strict=True)
    ]
    numeric = [place for place, name in enumerate(names) if name in numeric_names]
    votes = mark_votes(*(cells[place] for place in numeric))
    mark = max(votes, key=votes.__getitem__) if any(votes.values()) else "point" if grid.point_is_decimal else None
    for place in numeric:
        marked = columns[place][columns[place].str.contains("[.,]")]
        if mark is None and len(marked) and names[place] not in ("latitude", "longitude"):
            raise ZooError(
                f"In {grid.name}, the {names[place]} '{marked.iloc[0]}' could have a decimal mark or one for "
                "thousands. Leave out marks for thousands, or write one more decimal."
            )
        numbers = read_numbers(cells[place], mark or ("comma" if marked.str.contains(",").any() else "point"))
        columns[place] = columns[place].where(numbers.unreadable, numbers.values)
    return pd.DataFrame([column for column in columns if column.name]).T
