"""Inputs for daily peaks a month ahead, where the time of year says more than the last days do."""

from dataclasses import replace

import numpy as np

from zoo.data.timeline import Timeline
from zoo.features.tabular.rows import Columns, Rows
from zoo.features.trend import Trend, baseline, day_numbers, without_level_shift

DAYS = 365
DAYS_USED = 2 * DAYS  # a level shift shows against the year before
_LASTING, _FADING = 0.25, 0.5  # shares of the last month's and the last week's distance from the trend
_SPANS = 1, 3, 7, 14, 28  # days over which the peaks are compared with the trend


def peak_inputs(rows: Rows, trend: Trend | None, relevel: bool) -> tuple[np.ndarray, Columns]:
    """The first guess, and the columns. The guess is the trend, and some of how far the last weeks stood from it.

    Args:
        relevel: Whether to look for a level shift before each origin. Training data has had its own taken out.
    """
    window, cuts = rows.window, rows.cuts
    history = cuts.recent(DAYS_USED if relevel else DAYS)
    history = np.stack([without_level_shift(own)[-DAYS:] for own in history]) if relevel else history
    first_day, reach = day_numbers(cuts.calendar)[0] + cuts.origins - DAYS, int(rows.offsets.max()) + 1
    curve = (
        baseline(trend, history, first_day, reach)
        if trend
        else np.nanmean(history[:, -91:], axis=1, keepdims=True) + np.zeros(DAYS + reach)
    )
    curve = window.encode(curve)
    usual = curve[rows.origin, DAYS + rows.offsets]

    # The latest day first. Four weeks would give too rough a weekly pattern, so it comes from the year.
    apart = (window.encode(history) - rows.effect(rows.last + np.arange(1 - DAYS, 1)) - curve[:, :DAYS])[:, :0:-1]
    weeks = apart.reshape(len(apart), -1, 7)
    weeks = weeks - weeks.mean(axis=2, keepdims=True)
    weekdays = (np.nanmedian(weeks, axis=1) * 3 + np.nanmedian(weeks[:, :8], axis=1)) / 4
    apart = (apart - np.tile(weekdays, weeks.shape[1]))[:, : max(_SPANS)]
    anomalies = {span: np.nanmedian(apart[:, :span], axis=1, keepdims=True) for span in _SPANS}
    near, weekday = np.exp(-rows.offsets / 7), weekdays[rows.origin, rows.week_day]
    guess = usual + weekday + _LASTING * anomalies[28] + _FADING * (anomalies[7] - _LASTING * anomalies[28]) * near

    day = cuts.day(rows.target)
    kinds = {name: cuts.calendar[name].to_numpy()[day] for name in ("workday", "holiday", "week_position")}
    return guess, {
        **{f"last {span} days": anomalies[span] for span in (7, 28)},
        **{f"last {span} days, fading": values * near ** np.sqrt(3 / span) for span, values in anomalies.items()},
        **{f"weekday {one}": kinds["week_position"] == one for one in range(7)},
        "weekday's usual": weekday,
        "workday": kinds["workday"],
        "holiday": kinds["holiday"],
        "effect": rows.effect(rows.target),
        "lead": near,
    }


def levelled(timeline: Timeline) -> Timeline:
    """Daily values with all before a clear, lasting step moved onto the new level, as targets and as inputs."""
    values = without_level_shift(timeline.filled)
    return replace(timeline, load=np.where(np.isnan(timeline.load), np.nan, values), partial=values)
