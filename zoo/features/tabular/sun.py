"""Inputs from the irradiance, for lighting and for solar power behind the meter."""

import numpy as np

from zoo.features.tabular.rows import Columns, Rows

IRRADIANCE = "irradiance"


def sun_inputs(rows: Rows, load_anomaly: np.ndarray) -> tuple[Columns, np.ndarray]:
    """The columns, and which rows have them. They are shares of the window's brightest hour, so any unit will do.

    Args:
        load_anomaly: How far the window's load was from its usual, `(origins, days, per_day)`.
    """
    series = rows.cuts.extras.get(IRRADIANCE, np.full(1, np.nan)).astype(np.float32)
    past = series.take(rows.window.slots, mode="clip")
    observed = np.isfinite(past) & rows.window.observed
    has_last_week = observed[:, :7].mean(axis=(1, 2)) > 0.5
    known = np.isfinite(series.take(rows.target, mode="clip")) & has_last_week[:, None]

    # The slope of the load's anomaly on the irradiance's, over the window.
    past = np.where(observed, past, 0)
    brightest = np.maximum(past.max(axis=(1, 2)), 1e-6)[:, None]
    usual = past.sum(axis=1) / np.maximum(observed.sum(axis=1), 1) / brightest
    anomaly = (past / brightest[..., None] - usual[:, None]) * observed
    slope = ((anomaly * load_anomaly).sum(axis=(1, 2)) / ((anomaly**2).sum(axis=(1, 2)) + 0.1))[:, None]

    def at(slots: np.ndarray) -> np.ndarray:
        return np.nan_to_num(series.take(slots, mode="clip") / brightest).clip(0, 3)

    hour = rows.hours(1)
    now = at(rows.target)
    change = now - at(rows.references["day"])
    unusual = now - usual[rows.origin, rows.column]
    columns = {
        "now": now,
        "since the day": change,
        "unusual": unusual,
        "1 h before": at(rows.target - hour) - now,
        "3 h before": at(rows.target - 3 * hour) - now,
        "1 h after": at(rows.later_that_day(1)) - now,
        "slope": slope,
        "change": slope * change,
        "effect": slope * unusual,
        "last day's effect": slope * anomaly[:, :1].mean(axis=2),
        "last effect": slope * anomaly[:, 0, -1:],
    }
    return columns, known
