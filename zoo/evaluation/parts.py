"""A `Result` in parts: each shard keeps its own in its folder, and they are merged into that of the whole fleet."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from zoo.data.failures import Failures
from zoo.data.schedule import Schedule
from zoo.data.task import Task
from zoo.evaluation.folder import PART_ARRAYS, PART_FACTS
from zoo.files import replacing, write_text
from zoo.forecasting.notes import Note
from zoo.forecasting.quality import Quality
from zoo.forecasting.result import Result, SeriesResult

_SUMMED = "fit_seconds", "forecast_seconds"


def keep(result: Result, folder: Path) -> None:
    """Write the result as arrays and plain values, so that reading it runs no code."""
    arrays: dict[str, np.ndarray] = {}

    def kept(values: np.ndarray) -> str:
        key = str(len(arrays))
        arrays[key] = values
        return key

    schedules = list(dict.fromkeys(series.schedule for series in result.series.values()))
    facts = {
        "task": result.task.plain(),
        "failures": result.failures,
        "places": result.places,
        "run_notes": [note.plain() for note in result.run_notes],
        "record": result.record,
        "schedules": [
            {
                "zone": pa.array(schedule.origins[:1]).type.tz,
                "step": schedule.step.isoformat(),
                "origin": kept(schedule.instants[schedule.codes]),
                "timestamp": kept(schedule.target_instants),
            }
            for schedule in schedules
        ],
        "series": {
            name: {
                "schedule": schedules.index(series.schedule),
                "columns": {key: kept(values) for key, values in series.columns.items()},
                "details": {key: kept(values) for key, values in series.details.items()},
                "paths": None if series.paths is None else kept(series.paths),
                "quality": [series.quality.grades.tolist(), series.quality.reasons.tolist()],
                "notes": [note.plain() for note in series.notes],
                "plain": {
                    key: getattr(series, key) for key in ("weather", "unit", "is_leaf", "is_summed", "facts", "totals")
                },
            }
            for name, series in result.series.items()
        },
    }
    with replacing(folder / PART_ARRAYS) as path, path.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)
    write_text(folder / PART_FACTS, json.dumps(facts))  # last, so it marks the part as finished


def kept_in(folder: Path) -> Result | None:
    """The part in `folder`, or None if it isn't whole."""
    try:
        facts = json.loads((folder / PART_FACTS).read_text(encoding="utf-8"))
        with np.load(folder / PART_ARRAYS) as arrays:
            schedules = [_schedule(plain, arrays) for plain in facts["schedules"]]
            series = {name: _series(plain, arrays, schedules) for name, plain in facts["series"].items()}
        notes = [Note.from_plain(note) for note in facts["run_notes"]]
        return Result(Task(**facts["task"]), series, facts["failures"], True, facts["places"], notes, facts["record"])
    except (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
        return None


def merged(parts: Sequence[Result]) -> Result:
    """The result of one run on all the parts' series."""
    first = parts[0]
    series = {name: result for part in parts for name, result in part.series.items()}
    failures = Failures({name: reason for part in parts for name, reason in part.failures.items()})
    left_out = failures.in_order(first.places)
    if not series:
        raise Failures(left_out).error()
    records = [part.record for part in parts]
    record = first.record | {key: sum(own[key] for own in records) for key in _SUMMED if key in first.record}
    record |= {
        "seen_in_training": any(own["seen_in_training"] for own in records),
        "shards": len(parts),
    }
    in_order = {name: series[name] for name in sorted(series, key=first.places.__getitem__)}
    return replace(first, series=in_order, failures=left_out, record=record)


def _schedule(plain: dict[str, Any], arrays: Any) -> Schedule:
    times = {name: pd.DatetimeIndex(arrays[plain[name]].view("M8[us]")) for name in ("origin", "timestamp")}
    if plain["zone"]:
        times = {name: index.tz_localize("UTC").tz_convert(plain["zone"]) for name, index in times.items()}
    return Schedule(pd.DataFrame(times), pd.Timedelta(plain["step"]))


def _series(plain: dict[str, Any], arrays: Any, schedules: list[Schedule]) -> SeriesResult:
    grades, reasons = plain["quality"]
    return SeriesResult(
        schedule=schedules[plain["schedule"]],
        columns={name: arrays[key] for name, key in plain["columns"].items()},
        details={name: arrays[key] for name, key in plain["details"].items()},
        paths=arrays[plain["paths"]] if plain["paths"] else None,
        quality=Quality(np.array(grades), np.array(reasons, dtype=object)),
        notes=[Note.from_plain(note) for note in plain["notes"]],
        **plain["plain"],
    )
