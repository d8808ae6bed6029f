"""Inputs for daily peaks a month ahead, where the time of year says more than the last days do."""

from dataclasses import replace

import numpy as np

from zoo.data.timeline import Timeline
from zoo.features.tabular.rows import Columns, Rows
from zoo.features.trend import Trend, baseline, day_numbers, without_level_shift

DAYS = 365
DAYS_USED = 2 * DAYS  # a level shift shows against the year before
_LASTING = 0.25  # the share of the last month's distance from the trend that the first guess keeps
_FADING = 0.5  # the share of the last week's that it keeps at first
_SPANS = 1, 3, 7, 14, 28  # days over which the peaks are compared with the trend


def peak_inputs(rows: Rows, trend: Trend | None, relevel: bool) -> tuple[np.ndarray, Columns]:
    """The first guess, and the columns. The guess is the trend, and some of how far the last weeks stood from it.

    Args:
        relevel: Whether to look for a level shift before each origin. Training data has had its own taken out.
    """
    cuts = rows.cuts
    if relevel:
        history = np.stack([without_level_shift(peaks)[-DAYS:] for peaks in cuts.recent(DAYS_USED)])
    else:
        history = cuts.recent(DAYS)
    curve = rows.window.encode(_trend_curve(rows, trend, history))

    # The last 52 weeks, the latest day first. Four weeks would give too rough a weekly pattern.
    effects = rows.effect(rows.last + np.arange(1 - DAYS, 1))
    residuals = (rows.window.encode(history) - effects - curve[:, :DAYS])[:, :0:-1]
    weeks = residuals.reshape(len(residuals), -1, 7)
    weeks = weeks - weeks.mean(axis=2, keepdims=True)
    weekly_pattern = (np.nanmedian(weeks, axis=1) * 3 + np.nanmedian(weeks[:, :8], axis=1)) / 4
    residuals = (residuals - np.tile(weekly_pattern, weeks.shape[1]))[:, : max(_SPANS)]
    anomalies = {span: np.nanmedian(residuals[:, :span], axis=1, keepdims=True) for span in _SPANS}

    usual = curve[rows.origin, DAYS + rows.offsets]
    weekday_effect = weekly_pattern[rows.origin, rows.week_day]
    lasting = _LASTING * anomalies[28]
    decay = np.exp(-rows.offsets / 7)
    guess = usual + weekday_effect + lasting + _FADING * (anomalies[7] - lasting) * decay

    day = cuts.day(rows.target)
    week_position = cuts.calendar["week_position"].to_numpy()[day]
    return guess, {
        **{f"last {span} days": anomalies[span] for span in (7, 28)},
        **{f"last {span} days, fading": values * decay ** np.sqrt(3 / span) for span, values in anomalies.items()},
        **{f"weekday {weekday}": week_position == weekday for weekday in range(7)},
        "weekday's usual": weekday_effect,
        "workday": cuts.calendar["workday"].to_numpy()[day],
        "holiday": cuts.calendar["holiday"].to_numpy()[day],
        "effect": rows.effect(rows.target),
        "lead": decay,
    }


def _trend_curve(rows: Rows, trend: Trend | None, history: np.ndarray) -> np.ndarray:
    """The trend from a year before each origin to the last target. With no trend, the last quarter's mean."""
    reach = int(rows.offsets.max()) + 1
    if not trend:
        return np.nanmean(history[:, -91:], axis=1, keepdims=True) + np.zeros(DAYS + reach)
    first_day = day_numbers(rows.cuts.calendar)[0] + rows.cuts.origins - DAYS
    return baseline(trend, history, first_day, reach)


def levelled(timeline: Timeline) -> Timeline:
    """Daily values with all before a clear, lasting step moved onto the new level, as targets and as inputs."""
    values = without_level_shift(timeline.filled)
    return replace(timeline, load=np.where(np.isnan(timeline.load), np.nan, values), partial=values)
