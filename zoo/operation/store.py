"""The store of issued forecasts: keeping a run, whole or not at all, and reading the issues back."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sql

from zoo.data.database import transaction
from zoo.data.task import Task
from zoo.evaluation.summary import Summary
from zoo.forecasting.notes import texts
from zoo.forecasting.quality import FAILED
from zoo.forecasting.quantiles import level_of, quantile_columns
from zoo.forecasting.result import Result
from zoo.operation import schema
from zoo.operation.issue import VALUES, Issue, interval_of, microseconds

_ROWS_AT_ONCE = 50_000


def keep(address: str, summary: Summary) -> int:
    """Add a live run as a new issue. Returns its id."""
    result = summary.result
    table = summary.table
    interval, coverage = interval_of(table.columns)
    keys = {
        "series": table["series"].to_numpy(object),
        "timestamp": _times(np.concatenate([series.schedule.target_instants for series in result.series.values()])),
    }
    values = {key: table[interval.get(key, key)].to_numpy() for key in VALUES if interval.get(key, key) in table}

    with transaction(address, writes=True) as connection:
        schema.prepare(connection)
        added = connection.execute(schema.issues.insert().returning(schema.issues.c.id), _issue_row(summary, coverage))
        issue = added.scalar_one()
        connection.execute(schema.issued_series.insert().values(issue_id=issue), list(_series_rows(result)))
        _insert(connection, schema.forecasts.insert().values(issue_id=issue), keys | values)
        for column in quantile_columns(table.columns):
            statement = schema.quantiles.insert().values(issue_id=issue, level=level_of(column))
            _insert(connection, statement, keys | {"value": table[column].to_numpy()})
        if events := [_event_row(number, event) for number, event in enumerate(result.record.get("events", ()), 1)]:
            connection.execute(schema.events.insert().values(issue_id=issue), events)
    return int(issue)


def issues_in(address: str) -> Iterator[Issue]:
    """One at a time, in the order in which they were kept."""
    with transaction(address, writes=False) as connection:
        schema.check(connection)

        def part(table: sql.Table, issue: int, *columns: str) -> pd.DataFrame:
            rows = connection.execute(sql.select(*(table.c[name] for name in columns)).where(table.c.issue_id == issue))
            return pd.DataFrame.from_records([*map(tuple, rows)], columns=columns)

        for issue in connection.execute(schema.issues.select().order_by(schema.issues.c.id)).all():
            rows = part(schema.forecasts, issue.id, "series", "timestamp", *VALUES).astype(dict.fromkeys(VALUES, float))
            own = part(schema.issued_series, issue.id, *schema.issued_series.c.keys()).dropna(subset="origin")
            series = pd.DataFrame(
                {
                    "origin": microseconds(own["origin"]),
                    "has_zone": own["timezone"].notna(),
                    "unit": own["unit"],
                    "limit": own["upper_limit"].astype(float),
                    "lower_limit": own["lower_limit"].astype(float),
                }
            ).set_axis(pd.Index(own["series"]))
            yield Issue(
                name=f"issue {issue.id}",
                issued_at=int(microseconds([issue.issued_at])[0]),
                is_fleet=issue.is_fleet,
                task=Task(**json.loads(issue.metrics)["task"]),
                nominal_coverage=issue.nominal_coverage,
                series=series,
                rows=rows.assign(timestamp=microseconds(rows["timestamp"])),
            )


def _issue_row(summary: Summary, coverage: float | None) -> dict[str, Any]:
    metrics = summary.metrics
    return {key: metrics[key] for key in ("data", "model", "checkpoint", "checkpoint_hash", "quality")} | {
        "issued_at": pd.Timestamp(metrics["issued_at"]).tz_convert(None).to_pydatetime(),
        "is_fleet": summary.result.is_fleet,
        "task": summary.result.task.name,
        "step_seconds": int(summary.result.task.resolution.total_seconds()),
        "nominal_coverage": coverage,
        "metrics": json.dumps(metrics),
    }


def _series_rows(result: Result) -> Iterator[dict[str, Any]]:
    for name, series in result.series.items():
        zone = series.schedule.origins.tz
        yield {
            "series": name,
            "origin": _times(series.schedule.instants)[0],
            "timezone": zone and str(zone),
            "unit": series.unit,
            "quality": series.quality.worst,
            "upper_limit": series.facts.get("limit"),
            "lower_limit": series.facts.get("lower_limit"),
            "notes": " ".join(texts(series.notes)),
        }
    blanks = dict.fromkeys(("origin", "timezone", "unit", "upper_limit", "lower_limit"))
    for name, reason in result.failures.items():
        yield blanks | {"series": name, "quality": FAILED, "notes": reason}


def _event_row(number: int, event: Mapping[str, Any]) -> dict[str, Any]:
    names = {"start": "starts", "end": "ends", "to": "to_series"}  # which are words of SQL
    return {"number": number} | {names.get(key, key): value for key, value in event.items()}


def _insert(connection: sql.Connection, statement: sql.Insert, columns: Mapping[str, np.ndarray]) -> None:
    """A year for a fleet has millions of rows, so they go in a part at a time."""
    for first in range(0, len(columns["series"]), _ROWS_AT_ONCE):
        parts = [values[first : first + _ROWS_AT_ONCE] for values in columns.values()]
        cells = [np.where(pd.isna(part), None, part).tolist() for part in parts]  # type: ignore[call-overload]
        connection.execute(statement, [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)])


def _times(instants: np.ndarray) -> np.ndarray:
    return instants.view("M8[us]").astype(object)
