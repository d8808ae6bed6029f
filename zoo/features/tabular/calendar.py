"""Inputs from the clock and the calendar."""

import numpy as np
import pandas as pd

from zoo.features.tabular.rows import Columns, Rows


def calendar_inputs(rows: Rows) -> Columns:
    """The time of day, the lead, and the kind of day of the target and of its reference days."""
    cuts = rows.cuts
    per_day = cuts.per_day
    holiday = cuts.calendar["holiday"].to_numpy()
    weekend = cuts.calendar["weekend"].to_numpy()
    workday = cuts.calendar["workday"].to_numpy()
    week_position = cuts.calendar["week_position"].to_numpy()

    days = {name: cuts.day(slots) for name, slots in rows.references.items()}
    day_before = cuts.day(rows.target - per_day)
    day_after = cuts.day(rows.target + per_day)
    target_hour = rows.target % per_day * 24 / per_day
    hours_ahead = rows.offsets * 24 / per_day
    dates = pd.DatetimeIndex(cuts.calendar.index)
    from_new_year = ((dates.day_of_year + 182) % (365 + dates.is_leap_year) - 183).to_numpy()
    year_end = (from_new_year >= -8) & (from_new_year <= 2)
    daily_effect = rows.effects.reshape(-1, per_day).mean(axis=1)

    columns = {
        **{f"hour {hour}": np.maximum(1 - np.abs(target_hour - hour), 0) for hour in range(24)},
        **_fourier_terms("hour", target_hour / 24, 2),
        **_fourier_terms("origin", rows.last % per_day / per_day, 1),
        **{f"weekday {weekday}": week_position[days["target"]] == weekday for weekday in range(7)},
        "lead": np.log1p(hours_ahead) / 2,
        "days ahead": np.log1p(rows.offsets // per_day),
        "soon": np.exp(-hours_ahead / 2),
        "step": np.array(np.log(24 / per_day)),
        "holiday before": holiday[day_before],
        "holiday after": holiday[day_after],
        "holiday before the day": holiday[cuts.day(rows.references["day"] - per_day)],
        "bridge": workday[days["target"]] & ~workday[day_before] & ~workday[day_after],
        "last workday": workday[cuts.day(rows.last)],
    }
    for name, day in days.items():
        columns |= {
            f"{name} holiday": holiday[day] & ~weekend[day],
            f"{name} workday": workday[day],
            f"{name} year end": year_end[day],
            f"{name} effect": rows.effect(rows.references[name]) * 4,
            f"{name} daily effect": daily_effect[day] / rows.window.unit * 4,
        }
    columns["weekend holiday"] = (holiday & weekend)[days["target"]]
    columns["last effect"] = rows.effect(rows.last) * 4
    return columns


def season_inputs(rows: Rows) -> Columns:
    """The target's time of year."""
    day_of_year = pd.DatetimeIndex(rows.cuts.calendar.index).day_of_year.to_numpy()
    return _fourier_terms("year", day_of_year[rows.cuts.day(rows.target)] / 365.25, 2)


def _fourier_terms(name: str, turns: np.ndarray, harmonics: int) -> Columns:
    """The sine and cosine of each harmonic of a position on a cycle, which `turns` gives from 0 to 1."""
    return {
        f"{name} {wave.__name__} {harmonic}": wave(2 * np.pi * harmonic * turns)
        for harmonic in range(1, harmonics + 1)
        for wave in (np.sin, np.cos)
    }
