"""The tables in a file, with the rows that the user wants."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from zoo.data.fleet.metadata import listed
from zoo.data.fleet.stations import EXTRA_WEATHER
from zoo.data.reading import names
from zoo.data.reading.advice import as_setting
from zoo.data.reading.columns.flows import choose_rows
from zoo.data.reading.columns.roles import names_a_load
from zoo.data.reading.files.containers import open_file
from zoo.data.reading.formats import nem12
from zoo.data.reading.grid import Grid
from zoo.data.reading.numbers import is_numeric
from zoo.data.reading.options import FILES, WIDE, ReadOptions
from zoo.data.reading.table import NoTableError, Table
from zoo.data.reading.tables.layout import find_table
from zoo.data.reading.tables.shapes import keep_rows, row_per_interval
from zoo.data.reading_record import Reading
from zoo.errors import ZooError, unknown

_KINDS = "max|min|avg|mean|high|low"
_DAILY_KIND = re.compile(rf"({_KINDS}) ?(?:te?mp?|t)?|(?:te?mp?|t) ?({_KINDS})")


def all_tables(paths: Iterable[Path], options: ReadOptions, reading: Reading, alone: bool) -> Iterator[Table]:
    """The tables of each file in turn. NEM12 files revise each other, so they come last, as one."""
    revised: list[Grid] = []
    for path in paths:
        grids = open_file(path, options, alone)
        revised += [grid for grid in grids if grid.revisions is not None]
        reading.opened += [
            name for grid in grids if grid.revisions is not None for name in (grid.file, grid.member) if name
        ]
        if (others := [grid for grid in grids if grid.revisions is None]) or not grids:
            yield from _tables_of(path, others, options, reading)
    if revised:
        one = nem12.as_one(revised) if len(revised) > 1 else revised[0]
        yield from _tables_of(Path(one.file), [one], options, reading)


def tables_in(path: Path, options: ReadOptions, reading: Reading, alone: bool) -> list[Table]:
    return _tables_of(path, open_file(path, options, alone), options, reading)


def _tables_of(path: Path, grids: list[Grid], options: ReadOptions, reading: Reading) -> list[Table]:
    """Sheets or members with no dates in them are passed over, if another has some."""
    tables, refusals = [], {}
    for grid in grids:
        try:
            tables.append(_table(grid, options))
        except NoTableError as error:
            refusals[grid.name] = error
    if not tables:
        raise ZooError(str(next(iter(refusals.values()), f"{path.name} is empty.")))
    for grid in (table.grid for table in tables):
        reading.notes += [*grid.notes, *[grid.zone_note] * bool(grid.zone_note and not options.timezone)]
    reading.opened += [name for table in tables for name in (table.grid.file, table.grid.member) if name]
    reading.notes += [f"{name} was passed over, having no dated rows." for name in refusals]
    sheets = {
        table.grid.facts["sheet"]: tuple(table.columns)
        for table in tables
        if "sheet" in table.grid.facts and names_a_load(table)
    }
    if (
        not options.with_own(options.aimed_at(path.name)).sheet
        and len(set(sheets.values())) > 1
        and path.suffix != ".zip"
    ):
        fitting = [
            table for table in tables if options.loads and (table.find(options.loads[0]) or not names_a_load(table))
        ]
        if not any(map(names_a_load, fitting)):
            raise ZooError(f"{path.name} has data on several sheets: {', '.join(sheets)}. Choose with data.sheet=NAME.")
        return fitting
    return tables


def _table(grid: Grid, options: ReadOptions) -> Table:
    if "header" in grid.settings or grid.alone or options.header is None:
        return find_table(grid, options.with_own(grid.settings).header)
    # The setting may be meant for another file. It isn't for this one if it would lose rows of data.
    found = None
    with suppress(ZooError):
        found = find_table(grid, None)
    fits = found is None or found.header_row is None or 0 < options.header < found.rows[0]
    return find_table(grid, options.header) if fits or found is None else found


def reshaped(table: Table, options: ReadOptions) -> Table:
    """The wanted rows, with one for each interval. In a wide fleet, numbered columns are series and not hours."""
    options = options.with_own(table.settings)
    table = keep_rows(table, options.where or {}, bool(options.net))
    _check_one_meter(table, options)
    table = choose_rows(table, options)
    return _named_by_file(table if options.series == WIDE else row_per_interval(table), options)


def _check_one_meter(table: Table, options: ReadOptions) -> None:
    """Two customers' channels would otherwise be added up, or one's load would continue the other's."""
    key = table.grid.key
    is_chosen = key in [table.find(name) for name in (options.series or "", *(options.where or ()))]
    if key in table.columns and not is_chosen and len(meters := table.texts(str(key))) > 1:
        raise ZooError(
            f"{table.name} holds several series, told apart by the column '{key}': {listed(meters)}. Choose one with "
            f"{as_setting('where', {key: next(iter(meters))})}, or read them all with {as_setting('series', key)}."
        )


def _named_by_file(table: Table, options: ReadOptions) -> Table:
    """In a file such as temperature.csv, beside others, the columns may have only their stations' names."""
    stem, labels = names.plain(Path(table.grid.member or table.name).stem), table.labels
    if (
        table.grid.alone
        or options.temperature is not None
        or not names.TEMPERATURE.search(stem)
        or names.LOAD.search(stem)
    ):
        return table
    if any(
        names.is_weather(label) or names.LOAD.search(label) or re.search(r"\b[kmg]wh?\b", label)
        for label in labels.values()
    ):
        return table
    stations = [
        name
        for name in list(table.columns)[1:]
        if name != table.find(options.series or "")
        and not (names.CALENDAR.search(labels[name]) or names.NOT_A_SERIES.search(labels[name]))
        and is_numeric(table.columns[name], 20)
    ]
    # Beside a day's high and low, a column of another name is another measure, such as the hours of sun.
    if kinds := {name: found[1] or found[2] for name in stations if (found := _DAILY_KIND.fullmatch(labels[name]))}:
        return replace(table, labels=labels | {name: f"temperature {kind}" for name, kind in kinds.items()})
    return replace(table, labels=labels | {name: f"temperature {labels[name]}" for name in stations})


def check_named_columns(columns: Collection[str], options: ReadOptions) -> None:
    """Refuse a setting that names a column which none of the files has. Weather may yet be fetched."""
    key = [options.series] if options.series not in (WIDE, FILES) else []
    extra = [name for name in options.extra or () if name not in EXTRA_WEATHER]
    named = (
        options.time,
        options.temperature,
        options.holiday,
        extra,
        options.past,
        options.where,
        [*options.loads, options.incumbent],
        key,
    )
    known = set(map(names.key, columns))
    for name in (name for group in named for name in group or () if name):
        if names.key(name) not in known:
            raise unknown("column", name, columns)
    for own in (options.per_file or {}).values():
        check_named_columns(columns, ReadOptions(**own))


def check_aims(options: ReadOptions, reading: Reading) -> None:
    """Refuse settings that are aimed at none of the files."""
    for key in options.per_file or ():
        aim = options.model_copy(update={"per_file": {key: {"header": 0}}})
        if not any(map(aim.aimed_at, reading.opened)):
            raise unknown("file in data.per_file", key, dict.fromkeys(Path(name).name for name in reading.opened))
