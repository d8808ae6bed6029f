"""`Delivery`: a further file with the forecast, in the form that its receiver wants."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import field_validator

from zoo.data import units
from zoo.data.panel import Panel
from zoo.data.reading.options import checked_unit, checked_zone
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.errors import ZooError
from zoo.evaluation.folder import RunFolder
from zoo.evaluation.run_folder import as_text, iso
from zoo.files import replacing
from zoo.forecasting.quality import FAILED, QUALITIES
from zoo.forecasting.quantiles import quantile_columns
from zoo.forecasting.result import Result, SeriesResult
from zoo.options import Options

_DIGITS = 5  # that a series' largest value keeps
_MOST_ROWS_AND_COLUMNS = 1_048_575, 16_384  # of a workbook's sheet


class Delivery(Options):
    """`conf/config.yaml` describes each setting."""

    group = "output"

    format: Literal["csv", "parquet", "xlsx", "json"] = "csv"
    layout: Literal["long", "wide"] = "long"
    stamps: Literal["start", "end"] = "start"
    timezone: str | None = None
    unit: str | None = None

    _a_zone = field_validator("timezone", mode="before")(checked_zone)

    @field_validator("unit")
    @classmethod
    def _a_known_unit(cls, value: str | None) -> str | None:
        unit = checked_unit(value)
        if unit and not units.is_known(unit):
            raise ValueError("it should be a unit of power or energy, such as kW or MWh")
        return unit

    def check(self, panel: Panel, task: Task) -> None:
        """Refuse, before any work, what can't be delivered from this data."""
        for name, series in panel.items():
            own = units.parse_unit(series.whole.unit or "")
            if self.unit and not own:
                raise ZooError(f"output.unit needs the unit of {name}, which isn't known. Give it as data.unit.")
            if self.unit and task.peaks and units.is_energy(own) != units.is_energy(self.unit):
                raise ZooError(f"A daily peak in {own} is one reading, and can't be given in {self.unit}.")
            if self.timezone and series.zone is None:
                raise ZooError(
                    f"output.timezone needs the zone of {name}, which isn't known. Give it as data.timezone."
                )
        if self.layout == "long":
            return
        if not self.unit and len({series.whole.unit for series in panel.values()}) > 1:
            raise ZooError("output.layout=wide has one unit, and the series have several. Choose one as output.unit.")
        if len({series.zone is None for series in panel.values()}) > 1:
            raise ZooError("output.layout=wide has one clock, and some series have no time zone. Give each its own.")
        if taken := {"timestamp", "unit", "quality"} & {*panel.places}:
            raise ZooError(f"output.layout=wide has a column '{min(taken)}', and a series has that name. Rename it.")

    def write(self, result: Result, folder: RunFolder) -> str:
        """Returns the file's name."""
        table = self._long(result)
        name = f"delivery.{self.format}"
        with replacing(folder.file(name)) as path:
            _WRITERS[self.format](_wide(table, result) if self.layout == "wide" else table, path)
        folder.claim([name])
        return name

    def _long(self, result: Result) -> pd.DataFrame:
        zones = {str(series.schedule.targets.tz) for series in result.series.values()}
        zone = self.timezone or ("UTC" if len(zones) > 1 else None)
        return pd.concat([self._rows(name, own, zone) for name, own in result.series.items()], ignore_index=True)

    def _rows(self, name: str, series: SeriesResult, zone: str | None) -> pd.DataFrame:
        schedule = series.schedule
        times = clock.ends(schedule.targets, schedule.step) if self.stamps == "end" else schedule.targets
        own = units.parse_unit(series.unit or "")
        factor = units.factor(own, self.unit, schedule.step / clock.HOUR) if own and self.unit else 1.0
        loads = {key: series.columns[key] * factor for key in ("forecast", *quantile_columns(series.columns))}
        largest = max(np.abs(values).max() for values in loads.values()) or 1.0
        decimals = max(_DIGITS - 1 - int(np.floor(np.log10(largest))), 0)
        return pd.DataFrame(
            {"series": name, "timestamp": times.tz_convert(zone) if zone and times.tz else times}
            | {key: values.round(decimals) + 0.0 for key, values in loads.items()}  # adding 0 takes the sign off -0.0
            | {"unit": self.unit or series.unit or "", "quality": series.quality.worst}
        )


def _wide(long: pd.DataFrame, result: Result) -> pd.DataFrame:
    """A failed series keeps its column, blank, so that the receiver's columns stay in place."""
    names = sorted([*result.series, *result.failures], key=lambda name: result.places.get(name, len(result.places)))
    table = long.pivot(index="timestamp", columns="series", values="forecast").reindex(columns=names)
    quality = FAILED if result.failures else max(long["quality"].unique(), key=QUALITIES.index)
    labels = pd.DataFrame({"unit": long["unit"].iloc[0], "quality": quality}, table.index)
    return pd.concat([table, labels], axis=1).reset_index()


def _with_text_times(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(timestamp=iso(table["timestamp"]))


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    inert = {name: table[name].map(as_text) for name in ("series", "unit") if name in table}
    table = _with_text_times(table).assign(**inert).rename(columns=as_text)
    table.to_csv(path, index=False, lineterminator="\n", errors="replace", compression=None)


def _write_json(table: pd.DataFrame, path: Path) -> None:
    _with_text_times(table).to_json(path, orient="records", indent=1, compression=None)


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    table.to_parquet(path, index=False)


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    """A workbook's times have no zone, so those that have one are written as text."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if any(size > most for size, most in zip(table.shape, _MOST_ROWS_AND_COLUMNS, strict=True)):
        raise ZooError("The forecast is too large for a workbook. Choose another output.format or output.layout.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("forecast")
    sheet.column_dimensions["B" if "series" in table else "A"].width = 26

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", value))
        text.data_type = "s"  # or a name that begins with = would be a formula
        return text

    rows = table if isinstance(table["timestamp"].dtype, np.dtypes.DateTime64DType) else _with_text_times(table)
    for row in (tuple(table.columns), *rows.itertuples(index=False, name=None)):
        sheet.append([cell(value) for value in row])
    book.save(path)


_WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {
    "csv": _write_csv,
    "json": _write_json,
    "parquet": _write_parquet,
    "xlsx": _write_workbook,
}
