"""`Reading`: how files were read, and what was wrong in them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class RowProblem:
    """Rows of one file that were left out or changed. `what` completes "3 rows …"."""

    file: str
    what: str
    rows: np.ndarray

    def __str__(self) -> str:
        count = len(self.rows)
        noun = "row" if count == 1 else "rows"
        return f"{self.file}: {count:,} {noun} {self.what} ({spell_rows(self.rows)})."


@dataclass
class Reading:
    """What `zoo inspect` shows.

    Attributes:
        files: For each file, what was found in it, by heading.
        notes: Choices that a reader of any result should know of.
        problems: The rows that were left out or changed.
        sources: The `file` (its place in `files`) and `row` behind each load, indexed by time. A fleet doesn't
            keep them for every series.
        opened: The names of the files, and of the members of archives.
    """

    files: list[tuple[str, dict[str, str]]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[RowProblem] = field(default_factory=list)
    sources: pd.DataFrame | None = field(default=None, repr=False)
    opened: list[str] = field(default_factory=list, repr=False)

    def report(self, file: str, what: str, rows: np.ndarray) -> None:
        """Record a `RowProblem`, if there are any such rows."""
        if len(rows):
            self.problems.append(RowProblem(file, what, np.unique(rows)))

    def where(self, times: pd.DatetimeIndex) -> str:
        """The rows that gave the loads at `times`, in words; "" if none did."""
        if self.sources is None:
            return ""
        sources = self.sources.reindex(times).dropna().astype(int)
        parts = []
        for file in sources["file"].unique()[:3]:
            rows = spell_rows(np.unique(sources["row"][sources["file"] == file]))
            file_name, _ = self.files[file]
            parts.append(f"{file_name}, {rows}" if len(self.files) > 1 else rows)
        return "; ".join(parts)


def spell_rows(rows: np.ndarray, most: int = 5) -> str:
    """Rising row numbers, such as "rows 3, 10-14 and 2 more"."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1)[:most] + 1)
    shown = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:most])
    if len(runs) > most:  # the last run holds all the rest
        shown += f" and {len(runs[most]):,} more"
    return f"rows {shown}" if len(rows) > 1 else f"row {shown}"
