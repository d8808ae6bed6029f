"""A wider view of the raw history: single days, and the usual load of the days that are of the target's kind.

Small loads are mostly noise around a habit, which a median of like days finds and the last day hides.
"""

from dataclasses import dataclass

import numpy as np

from zoo.features.tabular.rows import Columns, Rows
from zoo.features.tabular.window import DAYS

_LATEST = 4  # like days


@dataclass(frozen=True)
class LikeDays:
    """Each window's working days and its rest days.

    Attributes:
        kind: The target's, 1 for a rest day, `(origins, targets)`.
        low, median, high: The quartiles for each kind of day, `(origins, 2, per_day)`.
        recent, latest: The same median over the last few days of each kind, and the last such day.
        apart: The window's load less the median of its kind, `(origins, days, per_day)`.
    """

    kind: np.ndarray
    low: np.ndarray
    median: np.ndarray
    high: np.ndarray
    recent: np.ndarray
    latest: np.ndarray
    apart: np.ndarray

    @classmethod
    def of(cls, rows: Rows, has_effects: np.ndarray) -> "LikeDays":
        """A holiday whose effect has been taken out of the load counts as its own weekday."""
        cuts, load = rows.cuts, rows.window.load
        rests = cuts.calendar["weekend"].to_numpy() | (cuts.calendar["holiday"].to_numpy() & ~has_effects)
        resting = rests[cuts.day(rows.window.copied_from)]
        own = np.stack([~resting, resting], axis=1).transpose(0, 1, 3, 2)  # (origins, 2, per_day, days)
        own = own | ~own.any(axis=-1, keepdims=True)
        values, rank = load.transpose(0, 2, 1)[:, None], own.cumsum(axis=-1, dtype=np.int8)
        low, median, high = _quantiles(values, own, rank[..., -1:], (0.25, 0.5, 0.75))
        (recent,) = _quantiles(values, own & (rank <= _LATEST), rank[..., -1:].clip(max=_LATEST), (0.5,))
        latest = np.take_along_axis(values, own.argmax(axis=-1)[..., None], axis=-1)[..., 0]
        apart = load - np.where(resting, median[:, 1, None], median[:, 0, None])
        return cls(rests[cuts.day(rows.target)].astype(int), low, median, high, recent, latest, apart)


def like_day_inputs(rows: Rows, like: LikeDays, anchor: np.ndarray) -> Columns:
    load, origin, per_day, hour = rows.window.load, rows.origin, rows.cuts.per_day, rows.hours(1)

    def at(table: np.ndarray, shift: int = 0) -> np.ndarray:
        return table[origin, like.kind, (rows.column + shift) % per_day]

    def size(values: np.ndarray) -> np.ndarray:
        return np.log(np.abs(values).mean(axis=-1) + 0.005)

    def whole(values: np.ndarray) -> np.ndarray:
        return size(values.reshape(len(values), 1, -1))

    usual, same_time, apart = at(like.median), load[origin, :, rows.column], like.apart[origin, :, rows.column]
    weekdays = np.sort(np.stack([rows.load(rows.week_day + 7 * back) for back in range(4)], axis=-1))
    levels, ordered, week = like.apart.mean(axis=2), np.sort(same_time), np.sort(same_time[..., :7])
    lasting = 0.3 * levels[:, :1] + 0.4 * np.median(levels[:, :5], axis=1, keepdims=True)
    return {
        "median": usual - anchor,
        "median at the last level": usual + lasting - anchor,
        "recent median": at(like.recent) - anchor,
        "latest": at(like.latest) - anchor,
        "weekday's median": weekdays[..., 1:3].mean(axis=-1) - anchor,
        "week's median": week[..., 3] - anchor,
        "low": at(like.low) - usual,
        "high": at(like.high) - usual,
        "lowest": ordered[..., 1] - usual,
        "highest": ordered[..., -2] - usual,
        "weekday's range": weekdays[..., 3] - weekdays[..., 0],
        "level": usual,
        **{f"median {hours:+} h": at(like.median, hours * hour) - usual for hours in (-2, -1, 1, 2)},
        **{f"recent {hours:+} h": at(like.recent, hours * hour) - at(like.recent) for hours in (-1, 1)},
        **{f"apart on day {day}": apart[..., day] for day in range(8)},
        **{f"apart {back} weeks back": like.apart[origin, rows.week_day + 7 * back, rows.column] for back in range(4)},
        **{f"level of day {day}": levels[:, day, None] for day in range(7)},
        **{f"level of week {back}": levels[:, 7 * back : 7 * back + 7].mean(axis=1, keepdims=True) for back in (0, 1)},
        "level of the weekday": np.mean([levels[origin, rows.week_day + 7 * back] for back in range(4)], axis=0),
        **{f"last {count} h": like.apart[:, :1, -rows.hours(count) :].mean(axis=2) for count in (1, 3, 6)},
        # Which of the earlier days this series repeats best.
        "spread": size(apart),
        "spread of the week": size(apart[..., :7]),
        "spread of all": whole(like.apart),
        "spread of the last day": whole(like.apart[:, 0]),
        "spread of levels": whole(levels),
        "daily spread": whole(np.diff(like.apart, axis=1)),
        "weekly spread": whole(load[:, 7:] - load[:, : DAYS - 7]),
        "spread within days": whole(np.diff(like.apart[:, :7], axis=2)),
        "read on the last day": rows.window.observed[:, :1].mean(axis=2),
        "read": rows.window.observed.mean(axis=(1, 2))[:, None],
    }


def _quantiles(values: np.ndarray, kept: np.ndarray, counts: np.ndarray, shares: tuple[float, ...]) -> list[np.ndarray]:
    ordered = np.sort(np.where(kept, values, np.float32(np.inf)))
    places = [[rounded(share * (counts - 1)).astype(int) for rounded in (np.floor, np.ceil)] for share in shares]
    return [np.take_along_axis(ordered, np.concatenate(pair, axis=-1), axis=-1).mean(axis=-1) for pair in places]
