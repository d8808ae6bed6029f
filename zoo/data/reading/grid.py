"""`Grid`: a file or a sheet as columns of text, before anything is known of its layout."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from zoo.data.reading import limits


@dataclass
class Grid:
    """Cells have no padding, and an empty one is "".

    Attributes:
        rows: Each row's number, as an editor or a spreadsheet shows it.
        facts: How the file was opened, for `zoo inspect`.
        point_is_decimal: Whether the format makes 1.234 a fraction, with no need to ask.
        zone: The time zone, if the format records one.
    """

    name: str
    columns: list[pa.Array]
    rows: np.ndarray
    facts: dict[str, str] = field(default_factory=dict)
    point_is_decimal: bool = True
    zone: str | None = None

    def __post_init__(self) -> None:
        self.columns = [pc.utf8_trim(column, " \t\r\n\xa0\u3000\u200b\u200e\u200f\ufeff") for column in self.columns]

    def cells(self, positions: np.ndarray) -> list[list[str]]:
        """Some rows, each as a list."""
        return [list(row) for row in zip(*(column.take(positions).to_pylist() for column in self.columns), strict=True)]


def check_size(name: str, rows: int, columns: int) -> None:
    limits.check(name, "rows", rows, limits.ROWS)
    limits.check(name, "columns", columns, limits.COLUMNS)
    limits.check(name, "cells", rows * columns, limits.CELLS)


def as_columns(name: str, rows: Sequence[Sequence[str]]) -> list[pa.Array]:
    """Rows of any lengths as columns of one length."""
    check_size(name, len(rows), max(map(len, rows), default=0))
    return [pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")]


def distinct(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """The different texts in a column, and each cell's place among them."""
    encoded = pc.dictionary_encode(cells)
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def sample(cells: pa.Array, count: int = 200) -> list[str]:
    """Cells from all along a column, less the empty ones."""
    places = np.linspace(0, len(cells) - 1, min(count, len(cells))).astype(int)
    return [cell for cell in cells.take(places).to_pylist() if cell] or cells.filter(filled(cells))[:count].to_pylist()


def filled(cells: pa.Array) -> np.ndarray:
    return pc.binary_length(cells).to_numpy() > 0
