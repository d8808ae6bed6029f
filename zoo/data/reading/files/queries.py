"""The rows of a query as a Parquet file, which the reader then takes like any other."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from zoo.data import addresses
from zoo.errors import ZooError

_ROWS_AT_ONCE = 50_000


@contextmanager
def queried(address: str, query: str) -> Iterator[Path]:
    """The file lasts as long as the block. It is named after the database."""
    from zoo.data.database import transaction  # SQLAlchemy is slow to import, and most runs need none

    if not re.match(r"(?is)(\s|\(|--.*?\n|/\*.*?\*/)*(select|with)\b", query):
        raise ZooError("data.query should be one SELECT. It runs read-only.")
    with transaction(address, writes=False) as connection:
        # A streamed query is one statement, so none can follow that ends the read-only transaction.
        rows = connection.execution_options(no_parameters=True, stream_results=True).exec_driver_sql(query)
        names = list(rows.keys())
        parts = [[*map(_array, zip(*batch, strict=True))] for batch in rows.partitions(_ROWS_AT_ONCE)]
    if not parts:
        raise ZooError("data.query gave no rows. Check its conditions.")
    if len(set(names)) < len(names):
        raise ZooError(f"data.query gives two columns of one name: {', '.join(names)}. Rename one with AS.")

    table = pa.table([_joined(column) for column in zip(*parts, strict=True)], names=names)
    name = Path(addresses.masked(address).partition("?")[0]).name or "database"
    with TemporaryDirectory() as folder:
        pq.write_table(table, Path(folder) / name)
        yield Path(folder) / name


def _array(cells: Sequence[Any]) -> pa.Array:
    """A column of SQLite may mix numbers and text. It is then all text, as it would be in a CSV file."""
    cells = [float(cell) if isinstance(cell, Decimal) else cell for cell in cells]
    try:
        return pa.array(cells)
    except (pa.ArrowException, OverflowError):
        return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())


def _joined(parts: Sequence[pa.Array]) -> pa.ChunkedArray:
    try:
        return pa.concat_tables([pa.table({"": part}) for part in parts], promote_options="permissive").column(0)
    except pa.ArrowException:
        return pa.chunked_array([part.cast(pa.string()) for part in parts])
