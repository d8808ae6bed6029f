"""`Scores`: how good the issued forecasts were, for each series and over time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.timeline import INCUMBENT
from zoo.errors import ZooError
from zoo.evaluation.alerts import DIRECTIONS, LIKELY
from zoo.forecasting.result import BEFORE_EVENTS
from zoo.operation.drift import drift_of
from zoo.operation.outcomes import Outcomes

OVERLOADS = "overloads_caught", "overloads_missed", "false_alerts"
_RIVALS = {"naive": "baseline", INCUMBENT: INCUMBENT}


@dataclass(frozen=True)
class Scores:
    """Errors are in each series' unit, and `nmae` and `coverage` in percent. A bias above 0 is a forecast too high.

    Attributes:
        series: The rows of `scores.csv`. Those that have drifted come first, and then the worst.
        days: For each day, the series' mean `nmae`, `bias` in percent and `coverage`, and the rivals' `nmae`.
    """

    name: str
    issues: int
    series: pd.DataFrame
    days: pd.DataFrame
    notes: list[str]

    @classmethod
    def of(cls, outcomes: Outcomes) -> "Scores":
        records = {}
        days = []
        faulty = late = unscored = 0
        for name, rows in outcomes.by_series():
            faulty += int(rows["is_faulty"].sum())
            scored = rows[rows["actual"].notna()]
            unscored += len(rows) - len(scored)
            late += int((~scored["is_ahead"]).sum())
            if len(scored):
                sums = daily_sums(scored)
                unit = outcomes.panel[name].whole.unit
                records[name] = _record(scored, sums) | {"unit": unit, "drift": drift_of(sums)}
                days.append(_daily_figures(sums))
        if not records:
            raise ZooError(f"{outcomes.panel.name} has no load yet for any forecast that was issued. Give newer load.")

        table = pd.DataFrame.from_dict(records, orient="index").rename_axis("series")
        table = table[sorted(table, key=lambda column: column in ("unit", "drift"))]
        counts = {
            "faulty readings weren't held against the forecasts": faulty,
            "forecast intervals have no load yet, and weren't scored": unscored - faulty,
            "of the scored intervals were forecast only after they had begun": late,
        }
        return cls(
            name=outcomes.panel.name,
            issues=outcomes.issues,
            series=table.iloc[np.lexsort([-table["nmae"].fillna(0), table["drift"] == ""])],
            days=pd.concat(days).groupby(level=0).mean().dropna(axis=1, how="all"),
            notes=[*outcomes.notes, *(f"{count:,} {text}." for text, count in counts.items() if count)],
        )

    @property
    def drifted(self) -> dict[str, str]:
        return {str(name): reason for name, reason in self.series["drift"].items() if reason}


def daily_sums(rows: pd.DataFrame) -> pd.DataFrame:
    """A rival is compared on the intervals for which it has a value."""
    actual, forecast, low, high = (rows[column].to_numpy() for column in ("actual", "forecast", "low", "high"))
    error = forecast - actual
    columns = {
        "points": np.ones(len(rows)),
        "size": np.abs(actual),
        "error": error,
        "absolute": np.abs(error),
        "with_interval": np.isfinite(low),
        "held": (low <= actual) & (actual <= high),
    }
    for rival in _RIVALS:
        theirs = rows[rival].to_numpy()
        columns[f"absolute_{rival}"] = np.abs(theirs - actual)
        columns[f"absolute_beside_{rival}"] = np.abs(error) * np.isfinite(theirs)
        columns[f"size_{rival}"] = np.abs(actual) * np.isfinite(theirs)
    return pd.DataFrame(columns, dtype=float).groupby(rows["day"].to_numpy()).sum()


def _record(rows: pd.DataFrame, sums: pd.DataFrame) -> dict[str, Any]:
    total = sums.sum()
    peaks = rows.groupby("day")[["forecast", "actual"]].max()
    record = {
        "days": len(sums),
        "points": len(rows),
        "mae": total["absolute"] / total["points"],
        "nmae": _percent(total["absolute"], total["size"]),
        "bias": total["error"] / total["points"],
        "peak_error": (peaks["forecast"] - peaks["actual"]).abs().mean(),
        "coverage": _percent(total["held"], total["with_interval"]),
        "nominal_coverage": rows["nominal_coverage"].mean(),
    }
    for rival, label in _RIVALS.items():
        if rival == "naive" or rows[rival].notna().any():
            record[f"{label}_mae"] = (rows[rival] - rows["actual"]).abs().mean()
            record[f"{label}_nmae"] = _percent(total[f"absolute_{rival}"], total[f"size_{rival}"])
    if not np.allclose(rows[BEFORE_EVENTS].fillna(rows["forecast"]), rows["forecast"]):
        without = (rows[BEFORE_EVENTS].fillna(rows["forecast"]) - rows["actual"]).abs().mean()
        record["events_gain"] = without - record["mae"]
    return record | _overloads(rows)


def _overloads(rows: pd.DataFrame) -> dict[str, int]:
    """They are counted by day and direction, so an alert that is an hour early still catches its overload."""
    counts = np.zeros(len(OVERLOADS), dtype=int)
    limited = [(chance, limit, sign) for chance, limit, sign in DIRECTIONS.values() if rows[limit].notna().any()]
    for chance, limit, sign in limited:
        passed = (sign * (rows["actual"] - rows[limit]) > 0).groupby(rows["day"]).any()
        raised = (rows[chance] >= LIKELY).groupby(rows["day"]).any()
        counts += [(passed & raised).sum(), (passed & ~raised).sum(), (raised & ~passed).sum()]
    return dict(zip(OVERLOADS, counts.tolist(), strict=True)) if limited else {}


def _daily_figures(sums: pd.DataFrame) -> pd.DataFrame:
    figures = {
        "nmae": _percent(sums["absolute"], sums["size"]),
        "bias": _percent(sums["error"], sums["size"]),
        "coverage": _percent(sums["held"], sums["with_interval"]),
    }
    for rival, label in _RIVALS.items():
        figures[f"{label}_nmae"] = _percent(sums[f"absolute_{rival}"], sums[f"size_{rival}"])
    return pd.DataFrame(figures, sums.index)


def _percent(part: Any, whole: Any) -> Any:
    return 100 * np.asarray(part) / np.where(whole > 0, whole, np.nan)
