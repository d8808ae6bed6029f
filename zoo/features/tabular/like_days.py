"""A wider view of the raw history: single days, and the usual load of the days that are of the target's kind.

Small loads are mostly noise around a habit, which a median of like days finds and the last day hides.
"""

from dataclasses import dataclass

import numpy as np

from zoo.features.tabular.rows import Columns, Rows, log_spread
from zoo.features.tabular.window import DAYS

_RECENT_DAYS = 4  # how many days of a kind the recent median is taken over


@dataclass(frozen=True)
class LikeDays:
    """Statistics of each window's load by kind of day: working days and rest days.

    Attributes:
        kind: The target's kind of day, 0 for a working day and 1 for a rest day, `(origins, targets)`.
        low, median, high: The quartiles for each kind of day, `(origins, 2, per_day)`.
        recent: The median over the last few days of each kind, `(origins, 2, per_day)`.
        latest: The last day of each kind, `(origins, 2, per_day)`.
        anomaly: The window's load less the median of its kind, `(origins, days, per_day)`.
    """

    kind: np.ndarray
    low: np.ndarray
    median: np.ndarray
    high: np.ndarray
    recent: np.ndarray
    latest: np.ndarray
    anomaly: np.ndarray

    @classmethod
    def of(cls, rows: Rows, has_effects: np.ndarray) -> "LikeDays":
        """A holiday whose effect has been taken out of the load counts as its own weekday."""
        cuts = rows.cuts
        load = rows.window.load
        is_rest_day = cuts.calendar["weekend"].to_numpy() | (cuts.calendar["holiday"].to_numpy() & ~has_effects)
        resting = is_rest_day[cuts.day(rows.window.copied_from)]

        # These are (origins, kinds, per_day, days). A kind that the window lacks takes all the days.
        values = load.transpose(0, 2, 1)[:, None]
        of_kind = np.stack([~resting, resting], axis=1).transpose(0, 1, 3, 2)
        of_kind = of_kind | ~of_kind.any(axis=-1, keepdims=True)
        rank = of_kind.cumsum(axis=-1, dtype=np.int8)
        counts = rank[..., -1:]

        low, median, high = _quantiles(values, of_kind, counts, (0.25, 0.5, 0.75))
        (recent,) = _quantiles(values, of_kind & (rank <= _RECENT_DAYS), counts.clip(max=_RECENT_DAYS), (0.5,))
        latest = np.take_along_axis(values, of_kind.argmax(axis=-1)[..., None], axis=-1)[..., 0]
        anomaly = load - np.where(resting, median[:, 1, None], median[:, 0, None])
        kind = is_rest_day[cuts.day(rows.target)].astype(int)
        return cls(kind, low, median, high, recent, latest, anomaly)


def like_day_inputs(rows: Rows, like: LikeDays, anchor: np.ndarray) -> Columns:
    """The usual load on days of the target's kind, and how the window's days differ from their usual."""
    load = rows.window.load
    origin = rows.origin
    hour = rows.hours(1)

    def at(table: np.ndarray, shift: int = 0) -> np.ndarray:
        """A statistic for the target's kind of day, at its time of day or `shift` slots later."""
        return table[origin, like.kind, (rows.column + shift) % rows.cuts.per_day]

    def spread_by_origin(values: np.ndarray) -> np.ndarray:
        return log_spread(values.reshape(len(values), 1, -1))

    usual = at(like.median)
    same_time = load[origin, :, rows.column]
    same_time_anomaly = like.anomaly[origin, :, rows.column]
    same_weekdays = [rows.week_day + 7 * back for back in range(4)]
    sorted_weekdays = np.sort(np.stack([rows.load(day) for day in same_weekdays], axis=-1))
    sorted_month = np.sort(same_time)
    sorted_week = np.sort(same_time[..., :7])
    levels = like.anomaly.mean(axis=2)
    lasting_level = 0.3 * levels[:, :1] + 0.4 * np.median(levels[:, :5], axis=1, keepdims=True)
    return {
        "median": usual - anchor,
        "median at the last level": usual + lasting_level - anchor,
        "recent median": at(like.recent) - anchor,
        "latest": at(like.latest) - anchor,
        "weekday's median": sorted_weekdays[..., 1:3].mean(axis=-1) - anchor,
        "week's median": sorted_week[..., 3] - anchor,
        "low": at(like.low) - usual,
        "high": at(like.high) - usual,
        "lowest": sorted_month[..., 1] - usual,
        "highest": sorted_month[..., -2] - usual,
        "weekday's range": sorted_weekdays[..., 3] - sorted_weekdays[..., 0],
        "level": usual,
        **{f"median {hours:+} h": at(like.median, hours * hour) - usual for hours in (-2, -1, 1, 2)},
        **{f"recent {hours:+} h": at(like.recent, hours * hour) - at(like.recent) for hours in (-1, 1)},
        **{f"apart on day {day}": same_time_anomaly[..., day] for day in range(8)},
        **{f"apart {back} weeks back": like.anomaly[origin, same_weekdays[back], rows.column] for back in range(4)},
        **{f"level of day {day}": levels[:, day, None] for day in range(7)},
        **{f"level of week {back}": levels[:, 7 * back : 7 * back + 7].mean(axis=1, keepdims=True) for back in (0, 1)},
        "level of the weekday": np.mean([levels[origin, day] for day in same_weekdays], axis=0),
        **{f"last {count} h": like.anomaly[:, :1, -rows.hours(count) :].mean(axis=2) for count in (1, 3, 6)},
        # Which of the earlier days this series repeats best.
        "spread": log_spread(same_time_anomaly),
        "spread of the week": log_spread(same_time_anomaly[..., :7]),
        "spread of all": spread_by_origin(like.anomaly),
        "spread of the last day": spread_by_origin(like.anomaly[:, 0]),
        "spread of levels": spread_by_origin(levels),
        "daily spread": spread_by_origin(np.diff(like.anomaly, axis=1)),
        "weekly spread": spread_by_origin(load[:, 7:] - load[:, : DAYS - 7]),
        "spread within days": spread_by_origin(np.diff(like.anomaly[:, :7], axis=2)),
        "read on the last day": rows.window.observed[:, :1].mean(axis=2),
        "read": rows.window.observed.mean(axis=(1, 2))[:, None],
    }


def _quantiles(values: np.ndarray, kept: np.ndarray, counts: np.ndarray, levels: tuple[float, ...]) -> list[np.ndarray]:
    """Midpoint quantiles over the last axis, of the `counts` values that are `kept`."""
    ordered = np.sort(np.where(kept, values, np.float32(np.inf)))
    quantiles = []
    for level in levels:
        position = level * (counts - 1)
        neighbours = np.concatenate([np.floor(position), np.ceil(position)], axis=-1).astype(int)
        quantiles.append(np.take_along_axis(ordered, neighbours, axis=-1).mean(axis=-1))
    return quantiles
